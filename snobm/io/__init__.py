"""Files as people save them, read into plain numbers and text. Nothing here knows what a problem is."""
