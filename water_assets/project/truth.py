"""A site's keys for labelled ground truth."""

from water_assets.project.section import ProjectPath, Section


class TruthKeys(Section):
    labels: ProjectPath | None = None
    samples: ProjectPath | None = None
