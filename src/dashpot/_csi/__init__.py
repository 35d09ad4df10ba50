"""Text models of ETABS and SAP2000: reading them, translating them, and adding dampers to them."""
