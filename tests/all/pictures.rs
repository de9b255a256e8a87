use crate::cli::{run, stdout};
use crate::support::random::random_process;
use crate::support::*;

fn svg(model: &petribound::Model) -> String {
    petribound::draw(model, &options())
        .unwrap()
        .to_svg()
        .unwrap()
}

/// These attributes of each element that has the tag and the last attribute with the given value.
fn figures<const N: usize>(
    svg: &str,
    tag: &str,
    attributes: [&str; N],
    having: (&str, &str),
) -> Vec<[f64; N]> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let nodes = document
        .descendants()
        .filter(|node| node.has_tag_name(tag) && node.attribute(having.0) == Some(having.1));
    nodes
        .map(|node| attributes.map(|attribute| node.attribute(attribute).unwrap().parse().unwrap()))
        .collect()
}

#[test]
fn the_router_is_drawn_in_the_fields_notation() {
    let router = svg(&model("router", &[]));
    let net = model("router", &[]).net().unwrap();
    assert_eq!(
        figures(&router, "circle", [], ("r", "13")).len(),
        net.place_names().len()
    );
    assert_eq!(
        figures(&router, "rect", [], ("height", "12.0")).len(),
        6,
        "the timed transitions"
    );
    assert_eq!(router.matches("<path").count(), net.arc_count());
    let [[left, top, width, height]] =
        figures(&router, "rect", ["x", "y", "width", "height"], ("rx", "8"))[..]
    else {
        panic!("one fault, one group")
    };
    let inside = figures(&router, "circle", ["cx", "cy"], ("r", "13"))
        .into_iter()
        .filter(|[x, y]| (left..left + width).contains(x) && (top..top + height).contains(y));
    assert_eq!(
        inside.count(),
        net.place_names()
            .filter(|name| name.starts_with("watchdog."))
            .count()
    );
    assert_says(router, &[">watchdog<", ">bottleneck<"]);
    assert_says(
        stdout("draw nets/breakdown.pn --to dot"),
        &["arrowhead=odot, label=\"10\""],
    );
}

#[test]
fn no_two_places_overlap() {
    for seed in 0..15 {
        let places = figures(
            &svg(&random_process(seed)),
            "circle",
            ["cx", "cy"],
            ("r", "13"),
        );
        for (index, [x, y]) in places.iter().enumerate() {
            assert!(
                places[..index]
                    .iter()
                    .all(|other| (x - other[0]).hypot(y - other[1]) > 40.0),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn an_imported_drawing_keeps_its_positions() {
    let place = |id: &str, x: u32, y: u32| {
        format!(r#"<place id="{id}"><graphics><position x="{x}" y="{y}"/></graphics></place>"#)
    };
    let drawn = petribound::parse(&format!(
        r#"<pnml><net id="n">{}{}<transition id="t"/></net></pnml>"#,
        place("a", 300, 40),
        place("b", 70, 90)
    ))
    .unwrap();
    assert_eq!(
        figures(&svg(&drawn), "circle", ["cx", "cy"], ("r", "13")),
        [[300.0, 40.0], [70.0, 90.0]]
    );
}

#[test]
fn names_stay_text_in_the_report_and_the_pictures() {
    let hostile = source("router")
        .replace("filters", "\"<b>&\"")
        .replace("fault watchdog", "fault \"</svg><script>\"")
        .replace("cost watchdog", "//")
        .replace("nT", "\"=1+1\"");
    let folder = tempfile::tempdir().unwrap();
    let model = petribound::parse(&hostile).unwrap();
    let page = folder.path().join("report.html");
    assert_eq!(
        run(&format!("analyze - --report {}", page.display()), &hostile).0,
        0
    );
    let page = std::fs::read_to_string(page).unwrap();
    assert!(
        ["<b>", "<script", "http", "src="]
            .iter()
            .all(|markup| !page.replace("http-equiv", "").contains(markup))
    );
    let sections = [
        "The faults cost 52.75%",
        "raise &lt;b&gt;&amp; from 2 to 4",
        "Without and with the faults",
        "What to buy",
        "How busy",
        "matters most",
        "error probabilities",
        "Designs for the bound",
        "The net",
        "Assumptions",
    ];
    assert!(
        sections
            .map(|section| page.find(section).expect(section))
            .is_sorted()
    );
    assert!(
        roxmltree::Document::parse(&svg(&model))
            .unwrap()
            .descendants()
            .any(|node| node.text() == Some("<b>&"))
    );
    assert_says(run("sensitivity - --csv", &hostile).1, &["\n'=1+1,"]);
}

#[test]
fn there_are_completions_and_a_man_page() {
    assert_says(stdout("completions bash"), &["--vary", "analyze"]);
    assert_says(
        stdout("man"),
        &[".TH petribound", ".SH SWEEP", "\\-\\-budget"],
    );
}
