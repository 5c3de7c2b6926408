"""What a replay found."""

from dataclasses import dataclass, field

from pipeline.records.measurement import Distance


@dataclass(frozen=True)
class Replay:
    subject: str
    changed_files: list[str] = field(default_factory=list)
    changed_figures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    against_truth: list[tuple[Distance, float]] = field(default_factory=list)  # with the true distance
    other_releases: set[str] = field(default_factory=set)  # that computed it, by methods that have changed since

    @property
    def agrees(self) -> bool:
        return not self.changed_files and not self.changed_figures
