"""This package reads files as people save them into plain numbers and text. Nothing here knows what a problem is."""
