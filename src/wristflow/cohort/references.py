"""The numbered references of the methods paragraph."""

DOHERTY = (
    "Doherty A, Jackson D, Hammerla N, et al. (2017). Large scale population assessment of physical activity "
    "using wrist worn accelerometers: the UK Biobank study. PLOS ONE 12(2):e0169649."
)
CALIBRATION = (
    "van Hees VT, Fang Z, Langford J, et al. (2014). Autocalibration of accelerometer data for free-living "
    "physical activity assessment using local gravity and temperature: an evaluation on four continents. "
    "J Appl Physiol 117:738-744."
)
SLEEP_WINDOW = "van Hees VT et al. (2018). Scientific Reports. doi:10.1038/s41598-018-31266-z"
GGIR = (
    "Migueles JH, Rowlands AV, Huber F, Sabia S, van Hees VT (2019). GGIR: a research community-driven open "
    "source R package for generating physical activity and sleep outcomes from multi-day raw accelerometer "
    "data. J Meas Phys Behav 2(3):188-196."
)


class References(list[str]):
    def cite(self, *references: str) -> str:
        """The references' numbers in brackets, each numbered when first cited."""
        self.extend(reference for reference in dict.fromkeys(references) if reference not in self)
        numbers = ", ".join(str(self.index(reference) + 1) for reference in references)
        return f" [{numbers}]" if references else ""


def listed(items: list[str], last: str = "and") -> str:
    """Words as a list in a sentence: "a, b and c"."""
    return f"{', '.join(items[:-1])} {last} {items[-1]}" if len(items) > 1 else "".join(items)
