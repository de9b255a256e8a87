//! Reading `.PNPRO` projects, as GreatSPN's editor hands them to its solvers.

use super::formulas::{Formulas, Kind, Route};
use super::{inhibitor_weight, timing};
use crate::base::text::names;
use crate::base::{Name, Result, error};
use crate::formats::drawing::{Drawing, Node, choose, coloured, pace_or_reason, unsupported};
use crate::formats::syntax::is_plain_name;
use crate::formats::xml::Element;
use crate::model::Model;
use crate::net::{Formula, Pace, PlaceId, TransitionSpec};

/// Attributes that only say how something is drawn. So does one that ends in `-x`, `-y` or `-k`, which
/// places a label, or starts with `show` or `view-`. Tags matter only to pages that compose nets.
const APPEARANCE: [&str; 13] = [
    "x",
    "y",
    "width",
    "height",
    "rotation",
    "magnets",
    "head-magnet",
    "tail-magnet",
    "broken",
    "zoom",
    "alt-name-fn",
    "superposition-tags",
    "partition",
];

/// The work allowed for finding out whether a warning about servers matters.
const WORK_FOR_BOUNDS: u64 = crate::base::SECOND / 2;

pub(in crate::formats) fn read(project: Element, wanted: Option<&str>) -> Result<Model> {
    let mut pages = Vec::new();
    for page in project.all("gspn") {
        let has_nodes = page
            .descendants()
            .any(|node| matches!(node.tag(), "place" | "transition"));
        pages.push((
            page.get("name").unwrap_or_default().into(),
            !has_nodes,
            page,
        ));
    }
    let page = choose(pages, wanted)?;
    let mut reader = Reader {
        drawing: Drawing::default(),
        formulas: Formulas::default(),
        studies: project
            .all("measures")
            .filter(|study| study.get("gspn-name") == page.get("name"))
            .collect(),
        lost_servers: Vec::new(),
    };
    reader.expect_only(
        project,
        &["name", "version"],
        &["gspn", "measures", "dta", "resource-list"],
    );
    reader.page(page)?;
    for study in reader.studies.clone() {
        for formula in study.descendants().filter(|node| node.tag() == "formula") {
            reader.measure(formula);
        }
    }
    reader.warn_of_lost_servers();
    super::finish(reader.drawing, reader.formulas)
}

struct Reader<'a> {
    drawing: Drawing,
    formulas: Formulas,
    /// The pages of measures that belong to the net.
    studies: Vec<Element<'a>>,
    /// The index of each transition that has fewer servers than its `nservers` says.
    lost_servers: Vec<usize>,
}

impl Reader<'_> {
    /// Warns of whatever is not listed and is more than appearance.
    fn expect_only(&mut self, element: Element, attributes: &[&str], children: &[&str]) {
        let is_appearance = |name: &&str| {
            APPEARANCE.contains(name)
                || ["-x", "-y", "-k"].iter().any(|end| name.ends_with(end))
                || ["show", "view-"]
                    .iter()
                    .any(|start| name.starts_with(start))
        };
        let mut known = attributes.to_vec();
        known.extend(element.attribute_names().filter(is_appearance));
        self.drawing.expect_only(element, &known, children);
    }

    fn formula(&mut self, node: Element, attribute: &str, kind: Kind) -> Result<Option<Formula>> {
        let Some(text) = node.get(attribute) else {
            return Ok(None);
        };
        let route = match attribute {
            "guard" | "mult" | "multiplicity" => Route::Verbatim,
            _ => Route::Rewritten,
        };
        self.formulas
            .read(text, kind, route, &node.span())
            .map(Some)
    }

    fn page(&mut self, page: Element) -> Result<()> {
        self.expect_only(page, &["name"], &["nodes", "edges"]);
        let nodes = page.all("nodes").flat_map(Element::children);
        // A formula may name a parameter that is declared after it.
        for node in nodes.clone() {
            let name = node.get("name").unwrap_or_default();
            if node.tag() == "place" && node.get("domain").is_some() {
                return Err(coloured(
                    &format!("`{name}` has a colour domain"),
                    &node.span(),
                ));
            }
            if kind_of(node) == Kind::Integer {
                self.formulas.integers.insert(name.into());
            }
        }
        for node in nodes {
            match node.tag() {
                "place" => self.place(node)?,
                "transition" => self.transition(node)?,
                "constant" => self.constant(node)?,
                "template" => self.template(node)?,
                // Colours do nothing in a net that has no coloured place.
                "text-box" | "color-class" | "color-var" => {}
                other => self.drawing.note_unread(format!("`{other}` in `nodes`")),
            }
        }
        for edges in page.all("edges") {
            self.expect_only(edges, &[], &["arc"]);
            for arc in edges.all("arc") {
                self.arc(arc)?;
            }
        }
        Ok(())
    }

    fn place(&mut self, node: Element) -> Result<()> {
        self.expect_only(node, &["name", "marking", "type"], &[]);
        let name = node.name("name")?;
        if node.has("type", "CONTINUOUS") {
            return Err(unsupported("fluid places are", &name.span));
        }
        if let Some(other) = node.get("type").filter(|_| !node.has("type", "DISCRETE")) {
            return Err(error!(Syntax, "`{name}` has the unknown type `{other}`").at(&name.span));
        }
        let tokens = self.formula(node, "marking", Kind::Integer)?;
        self.drawing.add_place(&name, None, tokens, position(node))
    }

    /// The editor keeps the attributes of every type, and uses only those of the present one.
    fn transition(&mut self, node: Element) -> Result<()> {
        let attributes = [
            "name", "type", "delay", "nservers", "weight", "priority", "guard",
        ];
        self.expect_only(node, &attributes, &[]);
        let name = node.name("name")?;
        let mut spec = TransitionSpec::new(name.clone(), Pace::Untimed(None));
        match node.require("type")?.to_uppercase().as_str() {
            "EXP" => {
                spec.pace = pace_or_reason(self.speed(node, "delay").map(Pace::Rate))?;
                spec.servers = self.servers(node, &spec.pace)?.map(Box::new);
            }
            "IMM" => {
                spec.pace =
                    timing::immediate(self.speed(node, "weight"), &name, &mut self.drawing)?;
                spec.priority = self.formula(node, "priority", Kind::Integer)?.map(Box::new);
            }
            "GEN" => {
                let density = node.get("delay").unwrap_or_default();
                timing::set_general(&mut spec, density, Route::Verbatim, &mut self.formulas)?;
            }
            "CONT" => return Err(unsupported("fluid transitions are", &name.span)),
            other => {
                return Err(
                    error!(Syntax, "`{name}` has the unknown type `{other}`").at(&name.span)
                );
            }
        }
        let guard = self.formula(node, "guard", Kind::Integer)?;
        spec.guard = guard
            .filter(|guard| guard.as_number() != Some(1.0))
            .map(Box::new);
        self.drawing.add_transition(spec, None, position(node))
    }

    fn speed(&mut self, node: Element, attribute: &str) -> Result<Formula> {
        Ok(self
            .formula(node, attribute, Kind::Real)?
            .unwrap_or(1.into()))
    }

    /// `None` for no limit. The solvers get a rate that is more than a number or a real parameter as a
    /// function of the marking, which has one server.
    fn servers(&mut self, node: Element, pace: &Pace) -> Result<Option<Formula>> {
        let stated = if node.has("nservers", "Infinite") {
            None
        } else if node.has("nservers", "Single") {
            Some(1.into())
        } else {
            self.formula(node, "nservers", Kind::Integer)?
        };
        let rate = node.get("delay").unwrap_or("1");
        let is_plain = rate.parse::<f64>().is_ok()
            || is_plain_name(rate) && !self.formulas.integers.contains(rate);
        if is_plain || matches!(pace, Pace::Untimed(_)) {
            return Ok(stated);
        }
        if stated != Some(1.into()) {
            self.lost_servers
                .push(self.drawing.model.blueprint.transitions.len());
        }
        Ok(Some(1.into()))
    }

    fn constant(&mut self, node: Element) -> Result<()> {
        self.expect_only(node, &["name", "consttype", "value", "domain"], &[]);
        // A coloured constant can serve only a coloured place.
        if node.get("domain").is_none() {
            let value = self.formula(node, "value", kind_of(node))?;
            self.drawing.add_param(node.name("name")?, value);
        }
        Ok(())
    }

    /// A template takes the value that the solvers would be run with, or else the one last tried in the editor.
    fn template(&mut self, node: Element) -> Result<()> {
        self.expect_only(node, &["name", "type", "last-binding"], &[]);
        let name = node.name("name")?;
        let assignments: Vec<Element> = self
            .studies
            .iter()
            .flat_map(|study| study.descendants())
            .filter(|found| found.get("varname") == Some(&name))
            .collect();
        let mut values = Vec::new();
        let mut is_swept = false;
        for assignment in assignments {
            if assignment.get("bind-model").is_none()
                || assignment.has("bind-model", "SINGLE_VALUE")
            {
                values.extend(self.formula(assignment, "single-val", kind_of(node))?);
            } else {
                is_swept = true;
            }
        }
        values.extend(self.formula(node, "last-binding", kind_of(node))?);
        if let [first, others @ ..] = &values[..] {
            if let Some(other) = others.iter().find(|other| *other != first) {
                self.drawing.warn(format!(
                    "the file gives `{name}` both {first} and {other}; the first is used, and --set {name}=… chooses"
                ));
            }
            if is_swept {
                self.drawing.warn(format!(
                    "the file runs `{name}` over several values; only {first} is used, and `sweep` tries others"
                ));
            }
        }
        self.drawing.add_param(name, values.into_iter().next());
        Ok(())
    }

    /// Early versions of the editor wrote `type` and `multiplicity` for `kind` and `mult`.
    fn arc(&mut self, arc: Element) -> Result<()> {
        self.expect_only(
            arc,
            &["tail", "head", "kind", "mult", "type", "multiplicity"],
            &["point"],
        );
        let is_kind = |kind: &str| arc.has("kind", kind) || arc.has("type", kind);
        let is_inhibitor = is_kind("INHIBITOR");
        if !is_inhibitor && !is_kind("INPUT") && !is_kind("OUTPUT") {
            return Err(
                error!(Syntax, "an arc's `kind` must be INPUT, OUTPUT or INHIBITOR")
                    .at(&arc.span()),
            );
        }
        let attribute = if arc.get("mult").is_some() {
            "mult"
        } else {
            "multiplicity"
        };
        let mut weight = self
            .formula(arc, attribute, Kind::Integer)?
            .unwrap_or(1.into());
        if is_inhibitor {
            weight = inhibitor_weight(weight);
        }
        let tail = arc.require("tail")?;
        self.drawing.add_arc(
            [tail, arc.require("head")?],
            weight,
            is_inhibitor,
            &arc.span(),
        )?;
        if is_kind("OUTPUT") != matches!(self.drawing.node(tail), Some(Node::Transition(_))) {
            return Err(error!(
                Model,
                "the `kind` of this arc from `{tail}` contradicts its direction"
            )
            .at(&arc.span()));
        }
        Ok(())
    }

    fn measure(&mut self, formula: Element) {
        let Some(text) = formula.get("expr") else {
            return;
        };
        let route = match formula.get("language").unwrap_or_default() {
            "PERFORMANCE_INDEX" => Route::Rewritten,
            // GreatSPN has no such language, but petribound 9caba70 wrote it, with the usual minus.
            "PERF" => Route::Direct,
            other => {
                return self.drawing.warn(format!(
                    "the {other} formula `{text}` is left out: only performance measures are read"
                ));
            }
        };
        let name = Name::new(&self.measure_name(formula), formula.span());
        let value = self
            .formulas
            .read_measure(text, route, &name, &self.drawing);
        self.drawing.add_measure(name, value);
    }

    /// Its comment, if that can be a name; or else a number, as GreatSPN gives it.
    fn measure_name(&self, formula: Element) -> String {
        let blueprint = &self.drawing.model.blueprint;
        let is_taken = |name: &str| {
            blueprint
                .measures
                .iter()
                .any(|measure| &*measure.name == name)
                || blueprint.params.iter().any(|param| &*param.name == name)
        };
        let mut name = match formula.get("comment") {
            Some(comment) if is_plain_name(comment) && !is_taken(comment) => comment.into(),
            _ => format!("MEASURE{}", blueprint.measures.len()),
        };
        while is_taken(&name) {
            name.push('_');
        }
        name
    }

    fn warn_of_lost_servers(&mut self) {
        let specs = &self.drawing.model.blueprint.transitions;
        self.lost_servers.retain(|&t| !specs[t].inputs.is_empty());
        if !self.lost_servers.is_empty() {
            retain_if_enabled_twice(&mut self.lost_servers, &self.drawing.model);
        }
        if !self.lost_servers.is_empty() {
            let names = names(self.lost_servers.iter().map(|&t| &specs[t].name));
            self.drawing.warn(format!(
                "the rate of {names} is an expression, so it has one server as in \
                 GreatSPN's solvers, whatever `nservers` says"
            ));
        }
    }
}

/// Drops the transitions that are known never to be enabled twice, and so have one server anyway.
fn retain_if_enabled_twice(transitions: &mut Vec<usize>, model: &Model) {
    let Ok(net) = model.net() else {
        return;
    };
    let options = crate::Options::default().with_work(WORK_FOR_BOUNDS);
    let Ok(bounds) = crate::structure::place_bounds(&net, &options) else {
        return;
    };
    let is_scarce = |&(p, weight): &(PlaceId, u64)| {
        bounds.most[p.index()].is_some_and(|most| most < 2 * weight)
    };
    transitions.retain(|&t| !net.transitions[t].inputs.fixed.iter().any(is_scarce));
}

/// The kind of number that a constant or a template holds.
fn kind_of(param: Element) -> Kind {
    if param.has("consttype", "INTEGER") || param.has("type", "INTEGER") {
        Kind::Integer
    } else {
        Kind::Real
    }
}

fn position(node: Element) -> Option<[f64; 2]> {
    Some(
        node.position()?
            .map(|coordinate| coordinate * super::PIXELS),
    )
}
