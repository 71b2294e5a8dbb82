"""A source's keys that say what its scenes are and where they lie on disk."""

from water_assets.project.section import ProjectPath, Section


class SceneKeys(Section):
    product: str
    path: ProjectPath | None = None
