"""This package holds the studies that check the layer method against references."""
