"""The failures that reach users as one message, with no traceback."""


class UserError(ValueError):
    """A mistake in what the user gave. The message names the file or key, the cause and the remedy."""


class SceneError(UserError):
    """A scene that cannot be read or fetched. It fails its own date, and the other dates go on."""
