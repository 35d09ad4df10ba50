"""What every layer shares: errors, input checks, display units, tables and file writing."""
