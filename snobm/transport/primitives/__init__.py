"""This package cuts the faces of an arrangement into the primitives that a kernel can measure."""
