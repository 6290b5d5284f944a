//! Small problems drawn over formulas, fields, faces and shapes, against the dense integrator.
//!
//! Its matrices are assembled here site by site, with ghost sites at the faces.

use glauber_tdgl::model::{Lattice, Model};
use ndarray::{Array1, Array2, ArrayD};
use proptest::prelude::*;

use crate::dense::{Dense, Terms, laplacian, size};
use crate::desk::{Desk, Done};
use crate::random_problems::{Verdict, check, conserved_options, field_shape, one_of, vector_options};

const AXES: [&str; 3] = ["x", "y", "z"];
/// The time at which a formula may jump, and the last time.
const JUMP: f64 = 0.7;
const END: f64 = 1.9;

/// How a quantity is given.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Form {
    Number,
    InTime,
    InSpace,
    Travelling,
    File,
    Random,
}

/// mean·[1 + 0.6 sin(k·x + ωt) + 0.2 (t > JUMP)], or random values of that size.
#[derive(Debug, Clone, Copy)]
struct Quantity {
    form: Form,
    mean: f64,
    waves: [f64; 4],
}

fn quantity(means: std::ops::Range<f64>, forms: &'static [Form]) -> impl Strategy<Value = Quantity> {
    let form = prop_oneof![1 => Just(Form::Number), 2 => prop::sample::select(forms)];
    (form, means, [0.3..2.0, 0.3..2.0, 0.3..2.0, 1.0..6.0]).prop_map(|(form, mean, waves)| Quantity {
        form,
        mean,
        waves,
    })
}

const FORMULAS: &[Form] = &[Form::InTime, Form::InSpace, Form::Travelling];
const ALL: &[Form] = &[Form::InTime, Form::InSpace, Form::Travelling, Form::File, Form::Random];

impl Quantity {
    fn in_space(&self) -> bool {
        !matches!(self.form, Form::Number | Form::InTime)
    }

    fn in_time(&self) -> bool {
        matches!(self.form, Form::InTime | Form::Travelling)
    }

    fn text(&self, dim: usize) -> String {
        let spatial =
            (0..dim).filter(|_| self.in_space()).map(|axis| format!("{}*{}", self.waves[axis], AXES[axis]));
        let phase: Vec<String> =
            spatial.chain(self.in_time().then(|| format!("{}*t", self.waves[3]))).collect();
        let jump = if self.in_time() { format!("+0.2*(t>{JUMP})") } else { String::new() };
        match self.form {
            Form::Number => self.mean.to_string(),
            Form::Random => format!("{}*(0.4+1.2*rand)", self.mean),
            _ => format!("{}*(1+0.6*sin({}){jump})", self.mean, phase.join("+")),
        }
    }

    fn at(&self, position: [f64; 3], (piece, t): (usize, f64)) -> f64 {
        let [in_space, in_time] = [self.in_space(), self.in_time()].map(f64::from);
        let phase = in_space * (0..3).map(|axis| self.waves[axis] * position[axis]).sum::<f64>()
            + in_time * self.waves[3] * t;
        self.mean * (1.0 + 0.6 * phase.sin() + 0.2 * in_time * piece as f64)
    }
}

#[derive(Debug, Clone, Copy)]
enum Condition {
    Plain(&'static str),
    Value(Quantity),
    Robin(Quantity, Quantity),
}

fn conditions() -> impl Strategy<Value = [Condition; 2]> {
    let face = || {
        prop_oneof![
            one_of(&["no-flux", "absorbing"]).prop_map(Condition::Plain),
            quantity(-1.0..1.0, FORMULAS).prop_map(Condition::Value),
            (quantity(-0.1..2.0, FORMULAS), quantity(-1.0..1.0, FORMULAS))
                .prop_map(|(c, h)| Condition::Robin(c, h)),
        ]
    };
    let both = one_of(&["periodic", "no-flux", "absorbing"]).prop_map(|kind| [Condition::Plain(kind); 2]);
    prop_oneof![3 => both, 2 => [face(), face()]]
}

#[derive(Debug)]
struct Case {
    shape: Vec<usize>,
    spacing: f64,
    corner: bool,
    conditions: [[Condition; 2]; 3],
    /// The couplings, if it is a spin model. The stiffness then stands for its temperature.
    couplings: Option<[f64; 3]>,
    /// The stiffness, the mass, the cubic term and the field.
    coefficients: [Quantity; 4],
    linear: bool,
    /// The initial field, and numbers that decide the shapes.
    values: Vec<[f64; 2]>,
    /// Whether there is a domain, held sites and a sphere.
    shapes: [bool; 3],
    steps: &'static str,
    components: usize,
}

prop_compose! {
    fn case()(
        shape in prop_oneof![
            prop::collection::vec(3..14usize, 1),
            (1..5usize, 3..5usize).prop_map(|(a, b)| vec![a, b]).prop_shuffle(),
            Just(vec![2, 2, 3]).prop_shuffle(),
        ],
        spacing in 0.6..1.5,
        corner in any::<bool>(),
        conditions in [conditions(), conditions(), conditions()],
        couplings in prop::option::weighted(0.25, prop_oneof![3 => Just([1.0; 3]), 1 => Just([1.0, 0.5, 0.7])]),
        stiffness in prop_oneof![quantity(0.8..2.5, ALL), quantity(0.8..2.5, &[Form::InTime])],
        [mass, cubic, field] in [quantity(-1.0..1.0, ALL), quantity(0.3..1.5, ALL), quantity(-0.5..0.5, ALL)],
        linear in prop::bool::weighted(0.25),
        values in prop::collection::vec([-1.0..1.0, 0.0..1.0], 16),
        shapes in [0.25, 0.25, 0.1].map(prop::bool::weighted),
        steps in one_of(&["", "", "--method fd", "--dt 0.002", "--scheme heun --dt 0.001"]),
    ) -> Case {
        let coefficients = [stiffness, mass, cubic, field];
        Case { shape, spacing, corner, conditions, couplings, coefficients, linear, values, shapes, steps, components: 1 }
    }
}

impl Case {
    fn sites(&self) -> usize {
        self.shape.iter().product()
    }

    fn stride(&self, axis: usize) -> usize {
        self.shape[axis + 1..].iter().product()
    }

    fn index(&self, site: usize, axis: usize) -> usize {
        site / self.stride(axis) % self.shape[axis]
    }

    fn position(&self, site: usize) -> [f64; 3] {
        let origin = |axis: usize| if self.corner { -0.5 } else { (self.shape[axis] / 2) as f64 };
        let along = |axis: usize| (self.index(site, axis) as f64 - origin(axis)) * self.spacing;
        [0, 1, 2].map(|axis| if axis < self.shape.len() { along(axis) } else { 0.0 })
    }

    /// An entry of the initial field. Further components have the same values in another order.
    fn initial(&self, entry: usize) -> f64 {
        self.values[(entry % self.sites() + 5 * (entry / self.sites())) % self.values.len()][0]
    }

    /// The part of a face's value that a component has. A lower face has a list of them.
    fn share(&self, side: usize, component: usize) -> f64 {
        if side == 0 { (-0.5f64).powi(component as i32) } else { f64::from(component == 0) }
    }

    fn is_inside(&self, site: usize) -> bool {
        !self.shapes[0] || site == 0 || self.values[site][1] < 0.75
    }

    fn is_held(&self, site: usize) -> bool {
        self.shapes[1] && self.values[site][1] < 0.25
    }

    /// The options of the coefficients, with their numbers.
    fn options(&self) -> Vec<(usize, &'static str)> {
        match (self.couplings, self.linear) {
            (Some(_), _) => vec![(0, "temperature"), (3, "field")],
            (None, true) => vec![(0, "stiffness"), (1, "mass"), (3, "field")],
            (None, false) => vec![(0, "stiffness"), (1, "mass"), (2, "cubic"), (3, "field")],
        }
    }

    fn model(&self) -> Option<Model> {
        let dim = self.shape.len();
        self.couplings.map(|couplings| {
            Model::with_couplings(Lattice::hypercubic(dim).unwrap(), &couplings[..dim]).unwrap()
        })
    }

    /// Writes the files, and returns the command.
    fn command(&self, desk: &Desk) -> String {
        let dim = self.shape.len();
        let file = |name: &str, value: &dyn Fn(usize) -> f64| {
            let array = ArrayD::from_shape_vec(&self.shape[..], (0..self.sites()).map(value).collect());
            ndarray_npy::write_npy(desk.path(&format!("{name}.npy")), &array.unwrap()).unwrap();
            format!(" --{name} {name}.npy")
        };
        let mut line = format!("evolve --spacing {} {} -t {END} --seed 3 --out o", self.spacing, self.steps);
        let initial = (0..self.components * self.sites()).map(|entry| self.initial(entry)).collect();
        let initial = ArrayD::from_shape_vec(field_shape(self.components, &self.shape), initial).unwrap();
        ndarray_npy::write_npy(desk.path("initial.npy"), &initial).unwrap();
        line += &format!(" --initial initial.npy{}", vector_options(self.components, &self.shape));
        line += if self.corner { " --origin corner" } else { "" };
        for (number, name) in self.options() {
            let quantity = self.coefficients[number];
            line += &match quantity.form {
                Form::File => file(name, &|site| quantity.at(self.position(site), (0, 0.0))),
                _ => format!(" --{name} '{}'", quantity.text(dim)),
            };
        }
        if let Some(couplings) = self.couplings {
            let texts: Vec<String> = couplings[..dim].iter().map(f64::to_string).collect();
            line +=
                &format!(" -J {} --equation {}linear", texts.join(","), if self.linear { "" } else { "non" });
        }
        for (axis, conditions) in AXES.iter().zip(&self.conditions[..dim]) {
            for (side, condition) in ["-", "+"].iter().zip(conditions) {
                let values = |value: &Quantity| {
                    let further = (1..self.components).filter(|_| *side == "-");
                    let further = further.map(|c| format!(",{}*{}", self.share(0, c), value.text(dim)));
                    value.text(dim) + &further.collect::<String>()
                };
                let kind = match condition {
                    Condition::Plain(kind) => (*kind).to_owned(),
                    Condition::Value(value) => format!("value:{}", values(value)),
                    Condition::Robin(c, h) => format!("robin:{},{}", c.text(dim), values(h)),
                };
                line += &format!(" --boundary '{axis}{side}={kind}'");
            }
        }
        line +=
            &if self.shapes[0] { file("domain", &|site| self.is_inside(site).into()) } else { String::new() };
        line += &if self.shapes[1] { file("hold", &|site| self.is_held(site).into()) } else { String::new() };
        line + if self.shapes[2] { " --sphere site" } else { "" }
    }
}

/// A case after its run, whose folder has the values that were drawn.
struct Reference<'a> {
    case: &'a Case,
    drawn: [Vec<f64>; 4],
    model: Option<Model>,
    spectral: bool,
    /// If the field is conserved.
    mobility: Option<f64>,
}

impl Reference<'_> {
    fn coefficient(&self, number: usize, site: usize, when: (usize, f64)) -> f64 {
        let quantity = self.case.coefficients[number];
        if quantity.form == Form::Random {
            self.drawn[number][site]
        } else {
            quantity.at(self.case.position(site), when)
        }
    }

    /// The stiffness between a site and its `neighbour` on a side, which is the site itself at a face.
    fn link(&self, [site, neighbour]: [usize; 2], axis: usize, side: usize, when: (usize, f64)) -> f64 {
        let (case, stiffness) = (self.case, self.case.coefficients[0]);
        // A link is known by its lower end.
        let (start, shift) =
            if side == 1 { (site, 0.5) } else { (neighbour, if neighbour == site { -0.5 } else { 0.5 }) };
        let mut midpoint = case.position(start);
        midpoint[axis] += shift * case.spacing;
        match stiffness.form {
            Form::File => {
                2.0 / [site, neighbour].iter().map(|&end| 1.0 / self.coefficient(0, end, when)).sum::<f64>()
            }
            Form::Random => self.drawn[0][axis * case.sites() + start],
            _ => stiffness.at(midpoint, when),
        }
    }

    fn terms(&self, piece: usize, t: f64, component: usize) -> Terms {
        let (case, when, dx) = (self.case, (piece, t), self.case.spacing);
        let (mut linear, mut local) =
            (Array2::zeros((case.sites(), case.sites())), Array2::zeros((case.sites(), 7)));
        // −∇² with no flux, and the D of each site's spins.
        let (mut currents, mut factors) = (linear.clone(), Array1::ones(case.sites()));
        for site in (0..case.sites()).filter(|&site| case.is_inside(site)) {
            let value = |number: usize| self.coefficient(number, site, when);
            let spins = self.model.as_ref().map(|model| model.at(value(0), value(3)).unwrap());
            let reaction = match &spins {
                Some(spins) => spins.reaction(),
                None => vec![
                    value(3) * f64::from(component == 0),
                    -value(1),
                    0.0,
                    if case.linear { 0.0 } else { -value(2) },
                ],
            };
            factors[site] = spins.as_ref().map_or(1.0, |spins| spins.diffusion[0]);
            let powers = if case.linear { 2 } else { 7 };
            reaction.iter().take(powers).enumerate().for_each(|(power, term)| local[[site, power]] = *term);
            for (axis, side) in (0..case.shape.len()).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                let (n, i) = (case.shape[axis], case.index(site, axis));
                let condition = Some(case.conditions[axis][side]).filter(|_| i == side * (n - 1));
                let condition =
                    condition.filter(|condition| !matches!(condition, Condition::Plain("periodic")));
                let next = if condition.is_some() { i } else { (i + n + 2 * side - 1) % n };
                let neighbour = site + next * case.stride(axis) - i * case.stride(axis);
                let c = spins.as_ref().map_or_else(
                    || self.link([site, neighbour], axis, side, when),
                    |spins| 0.5 * spins.diffusion[axis],
                );
                let mut face = case.position(site);
                face[axis] += (side as f64 - 0.5) * dx;
                // The neighbour or the ghost is a·m + b, where m is the value at the site `neighbour`.
                let [a, b] = match condition {
                    None if !case.is_inside(neighbour) => continue,
                    None | Some(Condition::Plain("no-flux")) => [1.0, 0.0],
                    Some(Condition::Plain(_)) => [-1.0, 0.0],
                    Some(Condition::Value(value)) => [-1.0, 2.0 * value.at(face, when)],
                    Some(Condition::Robin(enhancement, field)) => {
                        let half = 0.5 * enhancement.at(face, when);
                        [(c / dx - half) / (c / dx + half), field.at(face, when) / (c / dx + half)]
                    }
                };
                currents[[site, neighbour]] -= 1.0 / (dx * dx);
                currents[[site, site]] += 1.0 / (dx * dx);
                linear[[site, neighbour]] += a * c / (dx * dx);
                linear[[site, site]] -= c / (dx * dx);
                local[[site, 0]] += case.share(side, component) * b * c / (dx * dx);
            }
        }
        if self.spectral {
            let kinds =
                case.conditions.map(|[lower, _]| if let Condition::Plain(kind) = lower { kind } else { "" });
            let stiffness = self.coefficient(0, 0, when);
            currents = laplacian(&case.shape, &kinds, true) / (-dx * dx);
            linear = -stiffness * &currents;
        }
        let inside: Vec<f64> =
            (0..case.sites()).filter(|&site| case.is_inside(site)).map(|site| factors[site]).collect();
        let weights = inside.iter().sum::<f64>() / inside.len() as f64 / factors;
        Terms {
            components: 1,
            mobility: self.mobility.map(|mobility| mobility * currents * weights),
            linear,
            local,
        }
    }
}

fn follows_the_dense_integrator(mut case: Case, mobility: Option<f64>) -> Result<Verdict, TestCaseError> {
    let (desk, dim) = (Desk::new(), case.shape.len());
    let has_lower_face = case.conditions[..dim]
        .iter()
        .any(|[lower, _]| !matches!(lower, Condition::Plain("periodic" | "no-flux")));
    if case.couplings.is_some() {
        // The polynomial of spins holds within ±1 only.
        case.conditions.as_flattened_mut().iter_mut().for_each(|condition| match condition {
            Condition::Value(value) | Condition::Robin(_, value) => value.mean *= 0.05,
            Condition::Plain(_) => {}
        });
        case.values.iter_mut().for_each(|[m, _]| *m *= 0.5);
        case.coefficients[0].mean += 2.0;
        case.steps = if case.steps.contains("heun") { case.steps } else { "--method fd" };
    } else if has_lower_face && case.coefficients[0].form == Form::Random {
        // The folder does not have the stiffness that is drawn for a lower face.
        case.coefficients[0].form = Form::File;
    }
    if case.shapes[2] && case.steps == "--dt 0.002" {
        case.steps = "";
    }
    for condition in case.conditions.as_flattened_mut() {
        // A surface of spins that strongly favours order would need a finer grid.
        if let (Condition::Robin(enhancement, _), Some(_)) = (condition, case.couplings) {
            enhancement.mean = enhancement.mean.abs();
        }
    }
    let line = case.command(&desk)
        + &conserved_options(mobility, 1.0)
        + if case.steps.contains("dt") { "" } else { " --tolerance 1e-9" };
    let done = Done::from(desk.command(&line).output().unwrap());
    prop_assert_eq!(done.status, Some(0), "{}\n{}", line, done.err);

    let mut drawn: [Vec<f64>; 4] = Default::default();
    for (number, name) in
        case.options().into_iter().filter(|&(number, _)| case.coefficients[number].form == Form::Random)
    {
        drawn[number] = desk.field(&format!("o/coefficient_{name}.npy")).into_iter().collect();
    }
    let spectral = desk.read("o/run.toml").contains("spectral");
    let reference = Reference { case: &case, drawn, model: case.model(), spectral, mobility };
    let origin = case.shapes[2].then(|| case.shape.iter().fold(0, |site, n| site * n + n / 2));
    let is_zero = |site: usize| !case.is_inside(site) || (Some(site) == origin && !case.is_held(site));
    let (len, site) = (case.components * case.sites(), |entry: usize| entry % case.sites());
    let dense = Dense {
        terms: &|piece, t| {
            Terms::stacked((0..case.components).map(|c| reference.terms(piece, t, c)).collect())
        },
        knots: vec![JUMP],
        held: (0..len).filter(|&entry| is_zero(site(entry)) || case.is_held(site(entry))).collect(),
        tolerance: 1e-8,
    };
    let start =
        Array1::from_shape_fn(len, |entry| if is_zero(site(entry)) { 0.0 } else { case.initial(entry) });
    let (reached, exact) = dense.solve(start, END, 3000);
    let error = size(&(desk.field("o/field_0000.npy").into_shape_with_order(len).unwrap() - &exact));
    let allowed = if desk.read("o/run.toml").contains("heun") { 1e-4 } else { 1e-7 } * size(&exact).max(0.1);
    prop_assert!(reached == END && error <= allowed, "{error:e} is above {allowed:e}: {line}\n{}", done.err);
    Ok(Verdict::Compared)
}

#[test]
fn fields_in_drawn_media_are_within_their_tolerance() {
    check(1.0, case(), |case| follows_the_dense_integrator(case, None));
}

fn follows_it_if_conserved(mut case: Case, mobility: f64) -> Result<Verdict, TestCaseError> {
    case.shapes[1..].fill(false);
    case.couplings = case.couplings.map(|_| [1.0; 3]);
    // Fixed steps need a small mobility, and controlled ones are long only with a large one.
    let mobility = if case.steps.contains("dt") { mobility } else { 100.0 * mobility };
    follows_the_dense_integrator(case, Some(mobility))
}

#[test]
fn conserved_fields_in_drawn_media_are_within_their_tolerance() {
    check(0.5, (case(), 0.01..0.05), |(case, mobility)| follows_it_if_conserved(case, mobility));
}

#[test]
fn vector_fields_in_drawn_media_are_within_their_tolerance() {
    check(
        0.4,
        (case(), prop::option::weighted(0.3, 0.01..0.05), 2..4usize),
        |(case, mobility, components)| {
            let case = Case { components, couplings: None, ..case };
            match mobility {
                Some(mobility) => follows_it_if_conserved(case, mobility),
                None => follows_the_dense_integrator(case, None),
            }
        },
    );
}
