//! How a field of several components is given, and what is refused.

use ndarray::{ArrayD, IxDyn, ShapeBuilder};

use crate::desk::Desk;

const MODEL: &str = "evolve --mass -1 --cubic 1 -t 0";

fn numbered(shape: &[usize]) -> ArrayD<f64> {
    ArrayD::from_shape_vec(shape, (0..shape.iter().product()).map(|i: usize| i as f64 / 64.0).collect())
        .unwrap()
}

/// Writes a field of two components as complex numbers.
fn write_complex(desk: &Desk, field: &ArrayD<f64>, is_fortran: bool) {
    let sizes: String = field.shape()[1..].iter().map(|n| format!("{n},")).collect();
    let order = if is_fortran { "True" } else { "False" };
    let header = format!("{{'descr': '<c16', 'fortran_order': {order}, 'shape': ({sizes}), }}");
    let header = format!("{header:<117}\n");
    let parts_last: Vec<usize> = (1..field.ndim()).chain([0]).collect();
    let ordered = if is_fortran { field.t() } else { field.view().permuted_axes(parts_last) };
    let bytes = b"\x93NUMPY\x01\x00\x76\x00".iter().copied().chain(header.bytes());
    desk.write(
        "m.npy",
        bytes.chain(ordered.iter().flat_map(|value| value.to_le_bytes())).collect::<Vec<u8>>(),
    );
}

#[test]
fn files_have_the_components_first_in_any_layout() {
    for shape in [&[2, 7][..], &[2, 5, 3], &[2, 3, 4, 5]] {
        for (is_fortran, is_complex) in [(false, false), (true, false), (false, true), (true, true)] {
            let (desk, field) = (Desk::new(), numbered(shape));
            let mut saved = ArrayD::zeros(IxDyn(shape).set_f(is_fortran));
            saved.assign(&field);
            ndarray_npy::write_npy(desk.path("m.npy"), &saved).unwrap();
            if is_complex {
                write_complex(&desk, &field, is_fortran);
            }
            desk.run(&format!(
                "{MODEL} --initial m.npy --out o {}",
                if is_complex { "" } else { "--components 2" }
            ));
            assert_eq!(desk.field("o/field_0000.npy"), field);
            desk.run("run o/run.toml --out again");
            desk.assert_same_results("o", "again");
        }
    }
}

#[test]
fn named_starts_fill_the_first_component_and_lists_each() {
    let desk = Desk::new();
    desk.write(
        "s.toml",
        "[[step]]\ncommand = 'evolve'\nout = '.'\nmass = 1\nshape = 3\nt = 0\ncomponents = 2\ninitial = ['x/2', 0.5]",
    );
    desk.run("run s.toml --out list");
    desk.run(&format!("{MODEL} --shape 3 --components 2 --initial wall --out named"));
    let values = |name: &str| desk.field(&format!("{name}/field_0000.npy")).into_iter().collect::<Vec<_>>();
    assert_eq!(values("named"), [-1.0, 0.0, 1.0, 0.0, 0.0, 0.0]);
    assert_eq!(values("list"), [-0.5, 0.0, 0.5, 0.5, 0.5, 0.5]);
}

#[test]
fn what_has_no_meaning_or_two_is_refused() {
    let desk = Desk::new();
    for (name, shape) in
        [("both", &[2, 5, 2][..]), ("last", &[5, 4, 2]), ("first", &[2, 5, 4]), ("four", &[2, 3, 4, 5])]
    {
        ndarray_npy::write_npy(desk.path(&format!("{name}.npy")), &numbered(shape)).unwrap();
    }
    write_complex(&desk, &numbered(&[2, 5, 4]), false);
    desk.write("m.csv", "1,2,3\n4,5,6\n");
    desk.run(&format!("{MODEL} --components 2 --shape 5x4 --out o"));
    desk.run(&format!("{MODEL} --components 2 --initial both.npy --shape 5x2"));
    for (options, words) in [
        ("--components 0 --shape 4", &["1 to 64"][..]),
        ("--components 65 --shape 4", &["1 to 64"]),
        ("--components 2 --initial both.npy", &["first axis or on the last", "--shape 5x2"]),
        ("--components 2 --initial last.npy", &["moveaxis"]),
        ("--components 2 --initial first.npy --shape 2x5x4", &["first axis of their own"]),
        ("--components 2 -H first.npy", &["may be 2 components", "--shape 2x5x4"]),
        ("--components 3 --initial m.npy", &["2 components", "complex"]),
        ("--components 2 --initial m.csv", &["table", "NumPy array"]),
        ("-H m.npy", &["complex", "one real number"]),
        ("--initial four.npy", &["--components"]),
        ("--initial o/field_0000.npy", &["--components 2", "--shape 2x5x4"]),
        ("--shape 4 --initial 0,5", &["--components 2", "decimals with a point"]),
        ("--shape 4 --components 3 --initial x,x", &["2 formula(s)", "--components is 3"]),
        ("--shape 4 --components 2 -H 0.1,0.2", &["first component"]),
        ("--shape 4 --components 3 --boundary value:1,0", &["values for 2 components"]),
        ("--shape 4 --components 2 --measure a=m3", &["m3", "2 component(s)"]),
        ("--shape 4 --components 2 --measure defects=m", &["taken by the column defects"]),
        ("--shape 4 --components 2 --until 'defects > 0'", &["no defects"]),
        ("--shape 4 --components 2 --boundary no-flux --until 'length > 1'", &["no length"]),
        ("--shape 4 --components 2 --conserved --until 'magnetization > 1'", &["never changes"]),
    ] {
        desk.exits(2, &format!("{MODEL} {options}")).says(words);
    }
    for command in ["evolve --shape 4", "equilibrium --dim 1 --noise 1"] {
        desk.exits(2, &format!("{command} --components 2 -T 2")).says(&["Ising spins"]);
        desk.exits(2, &format!("{command} --components 2 --diffusion 1 --reaction 0,1,0.5,-1"))
            .says(&["0.5 m^2", "odd powers"]);
    }
    desk.exits(2, "evolve --shape 400x400x400 --mass -1 --cubic 1 --components 64").says(&["memory"]);
}
