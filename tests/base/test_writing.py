import pytest

from crowdflow import InputError
from crowdflow.base.writing import write_file


@pytest.mark.parametrize("exists", [True, False])
def test_a_link_is_written_through(tmp_path, exists):
    link, target = tmp_path / "link", tmp_path / "target"
    link.symlink_to("target")
    if exists:
        target.write_text("old")
    write_file(link, "new")
    assert link.is_symlink() and target.read_text() == "new"


def test_a_circle_of_links_is_refused(tmp_path):
    (tmp_path / "link").symlink_to("link")
    with pytest.raises(InputError, match=r"cannot write: .*symbolic links"):
        write_file(tmp_path / "link", "new")


def test_a_private_file_stays_private(tmp_path):
    (tmp_path / "labels.csv").touch(0o600)
    write_file(tmp_path / "labels.csv", "new")
    assert (tmp_path / "labels.csv").stat().st_mode & 0o777 == 0o600
