"""`[sites.<site>.loggers]`: water-level logger files."""

from water_assets.project.section import ProjectPath, Section


class LoggerSettings(Section):
    path: ProjectPath
    positions: ProjectPath | None = None
