"""An arrangement is a problem as regions and the faces between them, at unit size.

The walks and the finite elements both start here.
"""

from .arrangement import NOWHERE, Arrangement, Cap, Face, Region, Side, Start
from .building import arrange

__all__ = ["NOWHERE", "Arrangement", "Cap", "Face", "Region", "Side", "Start", "arrange"]
