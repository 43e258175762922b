"""A module whose name begins with an underscore is imported only inside its own package."""

import grimp


def test_private_modules_stay_in_their_packages():
    graph = grimp.build_graph("bedside", cache_dir=None)
    private = [name for name in graph.modules if "._" in name]
    assert private
    for name in private:
        package = name.rpartition("._")[0]
        importers = graph.find_modules_that_directly_import(name)
        assert [each for each in importers if not f"{each}.".startswith(f"{package}.")] == [], name
