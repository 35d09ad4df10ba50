"""Running a project. Every front end gets its design, analyses and verdict from here."""
