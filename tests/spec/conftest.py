import pytest

from simopt.errors import SpecError
from simopt.spec import load_spec


def _text(
    simulator='command = ["./sim", "{{input}}"]',
    x="lower = 0\nupper = 10",
    f="column = 1",
    more="",
):
    return (
        f'[simulator]\n{simulator}\n[[variables]]\nname = "x"\n{x}\n'
        f'[[objectives]]\nname = "f"\n{f}\n{more}\n'
    )


@pytest.fixture
def load(tmp_path):
    """Load a spec with one variable x and one objective f, of which parts may be replaced."""

    def load(content=None, overrides=None, **parts):
        content = _text(**parts) if content is None else content
        path = tmp_path / "spec.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_spec(path, overrides)

    return load


@pytest.fixture
def refusal(load):
    """Return the message with which a spec is refused."""

    def refusal(*arguments, **parts):
        with pytest.raises(SpecError) as caught:
            load(*arguments, **parts)
        return str(caught.value)

    return refusal
