from crowdflow.importers.plain_table import read_plain_table


def test_cells_are_text_under_the_files_own_header(saved):
    table = read_plain_table(saved("Wave 1\n\nTask;note\n007; да \n;\n'=1+1;\n".encode("cp1251")), "cp1251")
    assert table.to_dict("list") == {"Task": ["007", "=1+1"], "note": ["да", ""]}


def test_one_column_may_hold_spaces_and_a_header_may_stand_alone(saved):
    assert read_plain_table(saved("task id\nphoto 1\nphoto 2\n"))["task id"].tolist() == ["photo 1", "photo 2"]
    assert read_plain_table(saved("task,more\n")).to_dict("list") == {"task": [], "more": []}
