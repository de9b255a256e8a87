use petribound::{Format, Model};

use crate::cli::run;
use crate::support::naive::Gspn;
use crate::support::random::random_process;
use crate::support::*;

fn round_trip(model: &Model, format: Format) -> Model {
    let text = petribound::write(model, format, &options()).unwrap().text;
    petribound::parse(&text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn samples() -> impl Iterator<Item = Model> {
    let bundled = [
        "router",
        "duplex",
        "breakdown",
        "file-server",
        "safe-shutdown",
        "erlang-queue",
    ]
    .map(|name| model(name, &[]));
    let processes = (0..20).map(|seed| random_process(seed).set("idle", 1.0).unwrap().clone());
    (0..200)
        .map(|seed| parse(&Gspn::random(seed, 6.0).text()))
        .chain(processes)
        .chain(bundled)
        .chain([model("mmmk", &[("K", 0.0)])])
}

#[test]
fn pn_and_pnml_read_back_whole() {
    for (model, format) in
        samples().flat_map(|model| [(model.clone(), Format::Pn), (model, Format::Pnml)])
    {
        assert_eq!(round_trip(&model, format).to_string(), model.to_string());
    }
}

#[test]
fn pnpro_reads_back_with_the_same_steady_state() {
    let mut compared = 0;
    for model in samples() {
        let Ok(before) = petribound::solve(&model.net().unwrap(), &options()) else {
            continue;
        };
        compared += 1;
        let after = steady(&round_trip(&model, Format::Pnpro));
        assert_eq!(after.states, before.states, "{model}");
        for (name, &value) in before.throughput.iter() {
            assert_close(after.throughput[&name.replace('.', "_")], value, 1e-11);
        }
        for (name, &value) in after.measures.iter() {
            assert_close(before.measures[name], value, 1e-11);
        }
    }
    assert!(compared > 150, "only {compared} nets were solved");
    assert_digits(
        exact(
            round_trip(&model("router", &[]), Format::Pnpro)
                .set("re", 0.5)
                .unwrap(),
        ),
        "0.072841332",
    );
}

#[test]
fn a_pnml_file_that_was_edited_elsewhere_is_read_as_drawn() {
    let text = petribound::write(&model("router", &[]), Format::Pnml, &options())
        .unwrap()
        .text;
    let edited = petribound::parse(&text.replace("<text>10</text>", "<text>7</text>")).unwrap();
    assert_eq!(
        edited.net().unwrap().initial_marking().unwrap()["packets"],
        7
    );
    assert_says(&edited.warnings()[0], &["has changed"]);
}

#[test]
fn names_stay_text_and_nothing_is_dropped_silently() {
    let odd = "place \"<b>&\\\"\" = 1\ntimed \"a b\": \"<b>&\\\"\" -> \"<b>&\\\"\", mean 2\ncost \"a b\" = 1\nmeasure m = 2 * X(\"a b\")";
    assert_eq!(
        round_trip(&parse(odd), Format::Pnml).to_string(),
        parse(odd).to_string()
    );
    for format in ["pnpro", "prism"] {
        assert_says(
            run(&format!("convert - --to {format}"), odd).2,
            &["renamed", "prices", "measure `m`"],
        );
    }
    assert_says(
        run("convert tests/files/pool.pnml --to pnpro", "").2,
        &["timing is missing"],
    );
}

#[test]
fn prism_gets_ranges_servers_and_one_choice_among_immediates() {
    let prism = |name: &str| {
        petribound::write(&model(name, &[]), Format::Prism, &options())
            .unwrap()
            .text
    };
    assert_says(
        prism("mmmk"),
        &[
            "ctmc\n",
            "customers : [0..12] init 0;",
            "1.0 * min(customers, 3);",
            "rewards \"blocking\"",
        ],
    );
    assert_says(
        prism("duplex"),
        &["ma\n", "<> _on0", "[] _vanishing ->", "down : [0..2]"],
    );
}
