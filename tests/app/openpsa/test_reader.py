import pytest

from leakwise.openpsa import MefError, read_mef
from support.mef import basic_events, define, needs_scram, refs, save, save_tree, scram, tag

ABC = basic_events(a=0.1, b=0.2, c=0.3)
TOP = define("gate", "top", tag("or", refs("a b")))
TRUE = '<constant value="true"/>'


def results(*paths):
    model = read_mef(paths)
    return {top: pytest.approx(model.analysis().value(top)) for top in model.tops}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (refs("a", "basic-event"), 0.1),
        ('<event name="a" type="basic-event"/>', 0.1),
        (TRUE, 1),
        (tag("null", refs("a")), 0.1),
        (tag("and", refs("a b a")), 0.02),
        (tag("or", refs("a b"), '<constant value="false"/>'), 0.28),
        (tag("not", refs("a")), 0.9),
        (tag("nand", refs("a b")), 0.98),
        (tag("nor", refs("a b")), 0.72),
        (tag("xor", refs("a b c")), 0.404),
        (tag("iff", refs("a b")), 0.74),
        (tag("imply", refs("a b")), 0.92),
        (tag("atleast", refs("a b c"), min=2), 0.098),
        (tag("atleast", refs("a a c"), min=2), 0.1),
        (tag("cardinality", refs("a b c"), min=1, max=2), 0.49),
        (tag("cardinality", refs("a b c"), min=0, max=0), 0.504),
        (tag("and", tag("or", refs("a b")), tag("not", refs("a"))), 0.18),
        (tag("and", refs("on", "house-event"), tag("not", refs("unset")), refs("c")), 0.3),
        pytest.param("<not>" * 10_001 + refs("a") + "</not>" * 10_001, 0.9, id="deep"),
    ],
)
def test_formula(tmp_path, formula, expected):
    houses = define("house-event", "on", TRUE), define("house-event", "unset")
    path = save_tree(tmp_path / "m.xml", define("gate", "top", formula), ABC, *houses)
    assert results(path) == {"top": expected}


def test_several_files_and_trees(tmp_path):
    other = define("fault-tree", "other", define("gate", "worse", tag("and", refs("top c"))))
    logic = save(tmp_path / "logic.xml", define("fault-tree", "first", TOP), other)
    data = save(tmp_path / "data.xml", tag("model-data", ABC))
    assert results(logic, data) == {"top": 0.28, "worse": 0.084}


def trains(path):
    def train(name, value):
        fails = define("gate", "fails", tag("or", refs("pump power")))
        pump = basic_events(pump=refs("p", "parameter"))
        return define(
            "component", name, fails, pump, define("parameter", "p", value), role="private"
        )

    top = define("gate", "top", tag("and", refs("A.fails plant.B.fails")))
    return save_tree(path, top, train("A", 0.1), train("B", 0.2), basic_events(power=0.5, pump=0.9))


def test_components_keep_private_names_apart(tmp_path):
    path = trains(tmp_path / "m.xml")
    assert results(path) == {"top": 0.51}
    assert {"plant.A.pump", "plant.B.pump", "pump"} < set(read_mef([path]).tree.events)


def group(model, factors, members="p q r s"):
    listed = (tag("factor", value, level=level) for level, value in factors.items())
    parts = tag("members", refs(members, "basic-event")), tag("distribution", 0.1)
    return define("CCF-group", "pumps", *parts, tag("factors", *listed), model=model)


VOTE = define("gate", "top", tag("atleast", refs("p q r s"), min=3))
GROUPS = [
    group("beta-factor", {4: 0.2}),
    group("MGL", {2: 0.2, 3: 0.3, 4: 0.4}),
    group("MGL", {2: 0.2, 3: 0.3}),
    group("alpha-factor", {1: 0.8, 2: 0.1, 3: 0.06, 4: 0.04}),
    group("phi-factor", {1: 0.8, 2: 0.1, 3: 0.06, 4: 0.04}),
]


@needs_scram
def test_scram_agrees_on_components_and_groups(tmp_path):
    paths = [save_tree(tmp_path / f"{n}.xml", VOTE, each) for n, each in enumerate(GROUPS)]
    for path in [*paths, trains(tmp_path / "m.xml")]:
        assert read_mef([path]).analysis().value("top") == pytest.approx(scram(path)["top"], 1e-5)


@pytest.mark.parametrize("definition", GROUPS[:4])
def test_a_members_events_add_up_to_its_total(tmp_path, definition):
    analysis = read_mef([save_tree(tmp_path / "m.xml", VOTE, definition)]).analysis()
    assert sum(analysis.values[event] for event in analysis.events_under("q")) == pytest.approx(0.1)


def test_other_values_replace_the_files(tmp_path):
    top = define("gate", "top", tag("and", refs("a h unset")))
    path = save_tree(
        tmp_path / "m.xml", top, ABC, define("house-event", "h"), define("basic-event", "unset")
    )
    model = read_mef([path])
    with pytest.raises(MefError, match="`unset` has no probability"):
        model.analysis()
    assert model.with_values({"a": 0.5, "unset": 0.5}, {"h": True}).analysis().value("top") == 0.25


@pytest.mark.parametrize(
    ("definitions", "message"),
    [
        (define("gate", "g", refs("aa")), "the event `aa` is not defined"),
        (define("gate", "g", refs("a", "gate")), "`a` is a basic event, not a gate"),
        (define("gate", "a", refs("b")), "`a` is already defined at"),
        (define("gate", "g", refs("a b")), "holds 2 elements"),
        (define("gate", "g", tag("or")), "1 or more"),
        (define("gate", "g", tag("atleast", refs("a b"), min=3)), "3 of only 2"),
        (define("gate", "g", tag("atleast", refs("a b"))), "has no min"),
        (define("gate", "g", tag("atleast", refs("a b"), min=1, max=1)), "no attribute `max`"),
        (define("gate", "g", tag("cardinality", refs("a b"), min=2, max=1)), "below min"),
        (define("gate", "g", tag("pand", refs("a b"))), "<pand> is not a formula"),
        (define("gate", "g", refs("h")) + define("gate", "h", refs("g")), "depends on itself"),
        (define("gate", "g.h", refs("a")), "cannot be a name"),
        (define("gate", "g", refs("a"), role="secret"), "`private` or `public`"),
        (
            define("component", "c", basic_events(x=0.1), role="private")
            + define("gate", "g", refs("x")),
            "name it in full, as `plant.c.x`",
        ),
        (define("substitution", "swap"), "substitutions are not supported: .* `swap`"),
        (group("MGL", {3: 0.1}), "have the levels 3"),
        (group("beta-factor", {2: 0.1, 3: 0.1}), "give one factor"),
        (group("beta-factor", {2: 0.1}, "a x"), "defines its members"),
        (group("beta-factor", {2: 0.1}, "x"), "two or more"),
        (group("beta-factor", {4: 1.1}) + define("gate", "g", refs("p")), "factors from 0 to 1"),
        (group("phi-factor", {1: 0.5, 2: 0.1}) + define("gate", "g", refs("p")), "add up to 1"),
        (
            group("MGL", dict.fromkeys(range(2, 27), 0.1), " ".join(f"m{n}" for n in range(26))),
            "would need",
        ),
    ],
)
def test_refused(tmp_path, definitions, message):
    with pytest.raises(MefError, match=r"(?s)m\.xml:\d+:\d+: error: .*" + message):
        results(save_tree(tmp_path / "m.xml", TOP, ABC, definitions))


@pytest.mark.parametrize(
    ("definition", "message"),
    [
        (define("event-tree", "fire"), "event trees are not supported: .* `fire`"),
        (define("initiating-event", "spark"), "event trees are not supported: .* `spark`"),
        (define("substitution", "swap"), "substitutions are not supported"),
        (define("alignment", "modes"), "alignments are not supported"),
        (define("extern-library", "code"), "external functions are not supported"),
        ('<xi:include href="more.xml"/>', "is not followed"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(tmp_path, definition, message):
    with pytest.raises(MefError, match=message):
        results(save(tmp_path / "m.xml", define("fault-tree", "plant", TOP, ABC), definition))


MODEL = tag("opsa-mef", define("fault-tree", "plant", TOP, ABC))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not well-formed"),
        (MODEL[:-3], "not well-formed"),
        ("<html/>", "no Open-PSA model"),
        ("<opsa-mef/>", "no gate is defined"),
        ('<?xml version="1.0" encoding="klingon"?>' + MODEL, "encoding"),
        ('<!DOCTYPE opsa-mef [<!ENTITY x "1">]>' + MODEL, "entities"),
        ('<!DOCTYPE opsa-mef [<!ENTITY x SYSTEM "other.txt">]>' + MODEL, "entities"),
        ('<!DOCTYPE opsa-mef SYSTEM "mef.dtd">' + MODEL.replace("0.1", "0.&x;1"), "entities"),
    ],
)
def test_bad_files(tmp_path, text, message):
    (path := tmp_path / "m.xml").write_text(text, encoding="utf-8")
    with pytest.raises(MefError, match=message):
        read_mef([path])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_encodings_and_a_doctype_that_is_not_read(tmp_path, encoding):
    (tmp_path / "mef.dtd").write_text("not a DTD", encoding="utf-8")
    labelled = MODEL.replace("<or>", "<label>Über\n druck &amp; more</label><or>")
    (path := tmp_path / "m.xml").write_text(
        '<!DOCTYPE opsa-mef SYSTEM "mef.dtd">' + labelled, encoding
    )
    assert results(path) == {"top": 0.28}
    assert read_mef([path]).labels == {"top": "Über druck & more"}
