"""The Z-R relation, Z = a R^b."""

import numpy as np
from pydantic import Field

from rainspread.model.options import Options


class ZR(Options):
    """Marshall and Palmer's constants by default."""

    a: float = Field(200.0, gt=0, title="Z-R multiplier")
    b: float = Field(1.6, gt=0, title="Z-R exponent")
    hail_dbz: float = Field(55.0, title="Hail cap (dBZ)", description="Stronger echoes count as this.")
    dry_dbz: float = Field(7.0, title="Dry threshold (dBZ)", description="Weaker echoes count as no rain.")

    def rain_rate(self, dbz: np.ndarray) -> np.ndarray:
        rate = (10 ** (np.minimum(dbz, self.hail_dbz) / 10) / self.a) ** (1 / self.b)
        return np.where(dbz < self.dry_dbz, 0, rate).astype(np.float32)

    def reflectivity(self, rate: np.ndarray) -> np.ndarray:
        """dBZ from mm/h. No rain has no echo, which is minus infinity."""
        with np.errstate(divide="ignore"):
            return 10 * np.log10(self.a * np.asarray(rate, float) ** self.b)
