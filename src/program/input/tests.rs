//! Files as people save them, and text that is no file at all.

use ndarray::{ArrayD, array};
use proptest::prelude::*;

use super::*;
use crate::library::model::Temperature;
use crate::program::failure::Outcome;

fn field(text: &str, shape: Option<&[usize]>, dim: Option<usize>) -> Outcome<ArrayD<f64>> {
    read(text, shape, dim).map(|field| array_of(&field))
}

fn lines(bytes: &[u8]) -> text::Lines<'_> {
    text::Lines::new(bytes, u64::MAX).unwrap()
}

fn read(text: &str, shape: Option<&[usize]>, dim: Option<usize>) -> Outcome<Field> {
    Field::parse(&mut lines(text.as_bytes()), Expected { shape, dim, ..Expected::default() })
}

fn array_of(field: &Field) -> ArrayD<f64> {
    let mut values = vec![0.0; field.stored.shape.iter().product()];
    for (i, part) in values.chunks_mut(4).enumerate() {
        field.stored.values.read(4 * i, part).unwrap();
    }
    ArrayD::from_shape_vec(&field.stored.shape[..], values).unwrap()
}

fn protocol(text: &str) -> Outcome<Protocol> {
    Protocol::parse(&mut lines(text.as_bytes()), &mut Vec::new())
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Outcome<T>, words: &[&str]) {
    let message = crate::program::output::spelling::with_flags(&outcome.unwrap_err().to_string());
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn a_field_reads_the_same_however_it_was_saved() {
    let expected = array![[0.5, -1.25, 0.001], [2.0, 0.0, -3.5]].into_dyn();
    for text in [
        "0.5,-1.25,0.001\n2,0,-3.5",
        "0,5;-1,25;0,001\n2;0;-3,5\n",
        "sep=;\n0,5;-1,25;1,0E-03;;\n2;0;-3,5;;\n;;;\n",
        "0.5\t-1.25\t0.001\t\n2\t0\t-3.5\t\n",
        "0,5\t-1,25\t0,001\n2\t0\t-3,5\n",
        "   0.5   -1.25  1.0D-03\n\n   2.0    0.0  −3.5\n\n",
        "0,5 -1,25 0,001\n2 0 -3,5\n",
        "# run 7, 2 by 3\n5.0e-01 -1.25e+00 1.0e-03\n2.0e+00 0.0e+00 -3.5e+00\n",
        "# x,y,z\n0.5,-1.25,0.001\n2,0,-3.5 # the last row\n",
        ",0,1,2\n0,0.5,-1.25,0.001\n1,2.0,0.0,-3.5\n",
        ";0;1;2\n0;0,5;-1,25;0,001\n1;2,0;0,0;-3,5\n",
        "\t0\t1\t2\n0\t0.5\t-1.25\t0.001\n1\t2.0\t0.0\t-3.5\n",
        " 0 1 2\n0 0.5 -1.25 0.001\n1 2.0 0.0 -3.5\n",
        "0,1,2\n0.5,-1.25,0.001\n2.0,0.0,-3.5\n",
        "0,0.5,-1.25,0.001\n1,2.0,0.0,-3.5\n",
        ",1,2,3\n1,0.5,-1.25,0.001\n2,2.0,0.0,-3.5\n",
        "x\\y,-0.5,0.0,0.5\n-0.5,0.5,-1.25,0.001\n0.0,2.0,0.0,-3.5\n",
        ",a,b,c\nup,0.5,-1.25,0.001\ndown,2.0,0.0,-3.5\n",
        "x,y,m\n0,0,.5\n0,1,-1.25\n0,2,.001\n1,0,2\n1,1,0\n1,2,-3.5\n",
        ",x,y,m\n0,1,2,-3.5\n1,0,1,-1.25\n2,0,2,.001\n3,1,0,2\n4,1,1,0\n5,0,0,.5\n",
        "# x y m\n0 0 .5\n1 0 2\n\n0 1 -1.25\n1 1 0\n\n0 2 .001\n1 2 -3.5\n\n",
        "0 0 .5\n0 1 -1.25\n0 2 .001\n\n1 0 2\n1 1 0\n1 2 -3.5\n",
        "Unnamed: 0,0,1,2\n0,0.5,-1.25,0.001\n1,2.0,0.0,-3.5\n",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",0.5,-1.25,0.001\n\"2\",2,0,-3.5\n",
        "Field of run 7,,\n\nA,B,C\n0.5, -1.25, 0.001,\n2, 0, -3.5,\n",
        "2026 quench data\n0.5 -1.25 0.001\n2 0 -3.5\n",
        ",,,\n,0.5,-1.25,0.001\n,2,0,-3.5\n",
        "\"0,5\",\"-1,25\",\"0,001\"\n2,0,\"-3,5\"\n",
    ] {
        assert_eq!(field(text, None, None).as_ref(), Ok(&expected), "{text:?}");
        assert_eq!(field(text, Some(&[2, 3]), None).as_ref(), Ok(&expected), "{text:?}");
    }
}

#[test]
fn chains_and_boxes_come_from_tables_too() {
    let chain = array![0.5, 2.0, -0.25].into_dyn();
    for text in [
        "0.5\n2\n-0.25\n",
        "0.5,2,-0.25",
        "m\n0,5\n2\n-0,25\n",
        ",0\n0,0.5\n1,2.0\n2,-0.25\n",
        "x,m\n-1,0.5\n0,2\n1,-0.25",
        "0\n0.5\n2.0\n-0.25",
    ] {
        assert_eq!(field(text, Some(&[3]), None).as_ref(), Ok(&chain), "{text:?}");
    }
    assert_eq!(
        field("0,1\n1,-1\n2,1\n", None, Some(1)).unwrap().iter().copied().collect::<Vec<_>>(),
        [1.0, -1.0, 1.0]
    );
    let block = field("1,2\n3,4\n5,6\n7,8\n", Some(&[2, 2, 2]), None).unwrap();
    assert_eq!(block[[1, 0, 1]], 6.0);
    assert_eq!(field("0,1,2\n1,-1,1\n-1,-1,1\n", None, None).unwrap().shape(), [2, 3]);
    assert_eq!(field("0,1,2\n0.5,1,7\n", None, None).unwrap().shape(), [2, 3]);
}

#[test]
fn coordinates_give_the_spacing_and_no_shape_overrules_them() {
    let chain = read("# x m\n-0.5 .1\n0 .2\n0.5 .3\n", None, None).unwrap();
    assert_eq!((array_of(&chain), chain.spacing), (array![0.1, 0.2, 0.3].into_dyn(), Some(0.5)));
    assert_refused(field("x,y,m\n0,0,.1\n0,1,.2\n1,0,.3\n1,1,.4\n", Some(&[4, 3]), None), &["2x2", "4x3"]);
    let slabs = ".1 .2 .7\n.3 .9 .5\n\n.4 .1 .3\n.8 .2 .2\n";
    assert_eq!(field(slabs, None, Some(3)).unwrap()[[1, 0, 2]], 0.3);
}

#[test]
fn a_doubtful_field_is_refused_with_its_line() {
    assert_refused(field(",0.2,-0.35\n0.4,-0.5,0.6", None, None), &["line 1", "missing"]);
    for (text, words) in [
        ("1,2,3\n4,5\n", &["line 2", "2 values"][..]),
        ("1,2,3\n4,,6\n", &["line 2", "column 2", "missing"]),
        ("1,x,3\n4,5,6\n", &["line 1", "\"x\""]),
        ("x1,2,3\n4,5,6\n", &["line 1", "\"x1\""]),
        ("nan\n0.5\n", &["line 1", "finite"]),
        ("0.5\n#N/A\n0.25\n", &["line 2"]),
        ("0.5\n\"\"\n0.25\n", &["line 2"]),
        ("0,5\n0,25\n", &["line 1", "--dim"]),
        ("0\n0.5\n0.25\n", &["line 1", "--shape"]),
        ("1,234\t5\n6\t7\n", &["line 1", "thousands"]),
        ("0,5;1.250\n1;2\n", &["line 1", "thousands"]),
        ("1,2,3\n,,,\n4,5,6\n", &["line 2", "empty"]),
        ("a,b,c\n1.5,2,\n4,5,\n", &["line 1", "column 3", "\"c\""]),
        ("a,b,c\n,1.5,2\n,4,5\n", &["line 1", "column 1", "\"a\""]),
        (",0.7,0.1,0.2\n0.3,0.4,0.1,0.9\n", &["line 1", "missing"]),
        (".1 .2 .7\n.3 .9 .5\n\n.4 .1 .3\n.8 .2 .2\n", &["2 frames of 2x3"]),
        ("x,y,m\n0,0,.1\n0,1,.2\n1,0,.3\n", &["3 rows", "4 points"]),
        ("x,m\n0,.1\n1,.2\n3,.3\n", &["evenly"]),
        ("-0.5 .1\n0 .7\n0.5 .3\n", &["3 values with their coordinates", "3x2 values"]),
        ("only words\n", &["no rows"]),
    ] {
        assert_refused(field(text, None, None), words);
    }
}

/// A header, and a row for each point of a 3x4 box. `M` stands for the value, which is 0.1(4x + y).
fn points(header: &str, row: &str) -> String {
    let point = |site: usize| {
        let [x, y, value] = [site / 4, site % 4, site].map(|number| number.to_string());
        row.replace('X', &x).replace('Y', &y).replace('S', &value).replace('M', &format!("{value}e-1")) + "\n"
    };
    header.to_owned() + &(0..12).map(point).collect::<String>()
}

/// Rows for some points of a 20x20 box.
fn grid(has: fn(i32, i32) -> bool) -> String {
    let sites = (0..400).map(|site| (site / 20, site % 20)).filter(|&(x, y)| has(x, y));
    sites.map(|(x, y)| format!("{x} {y} {}\n", f64::from(20 * x + y).sin())).collect()
}

#[test]
fn a_reading_that_may_surprise_has_a_warning() {
    for (text, word) in [
        (points("x,y,state,err\n", "X,Y,up,M"), "\"err\""),
        (points("x,y,m,z\n", "X,Y,M,0"), "3x4x1"),
        (points(",0,1\n", "S,M,M"), "coordinates of a chain"),
        ("y,0,1,2\n0,0.5,0.1,0.3\n1,0.2,0.9,0.4\n".to_owned(), "labelled y"),
    ] {
        assert!(read(&text, None, None).unwrap().warnings.concat().contains(word), "{text}");
    }
}

#[test]
fn rounded_coordinates_and_ramps_are_read() {
    let chain: String = (0..64).map(|i| format!("{:.3},0.5\n", f64::from(i) / 63.0)).collect();
    assert!((read(&format!("x,m\n{chain}"), None, None).unwrap().spacing.unwrap() - 1.0 / 63.0).abs() < 1e-6);
    let ramp: String = (0..5).map(|i| format!("0.{i},0.{i},0.{i},0.{i}\n")).collect();
    assert_eq!(field(&format!("0,1,2,3\n{ramp}"), None, None).unwrap().shape(), [5, 4]);
}

#[test]
fn the_columns_of_points_may_have_any_order_and_company() {
    let expected = ArrayD::from_shape_fn(vec![3, 4], |at| (4 * at[0] + at[1]) as f64 / 10.0);
    for (header, row) in [
        ("m,y,x\n", "M,Y,X"),
        ("y,x,m\n", "Y,X,M"),
        ("# j phi i\n", "Y M X"),
        (",y,value,x\n", "S,Y,M,X"),
        ("x,y,m,note\n", "X,Y,M,spin up"),
        ("x,y,m,note\n", "X,Y,M,"),
        ("run;x;y;m\n", "first run;X;Y;M"),
        ("x,date,y,m,kind\n", "X,2026-01-02,Y,M,\"a, b\""),
        ("t,x,y,m\n", "5,X,Y,M"),
        ("i,j,x,y,m\n", "X,Y,X,Y,M"),
        ("x,y,m\nmm,mm,-\n", "X,Y,M"),
        ("", "X Y M up"),
        ("x,y,z\n", "X,Y,M"),
        ("z,x,y\n", "M,X,Y"),
        ("# x y z type\n", "X Y M i"),
        (",,0\n", "X,Y,M"),
        ("site,layer,value\n", "X,Y,M"),
        (",Unnamed: 0,x,y,m\n", "S,S,X,Y,M"),
    ] {
        assert_eq!(field(&points(header, row), None, None).as_ref(), Ok(&expected), "{header}{row}");
    }
    let remarked = points("x,y,m,note\n", "X,Y,M,").replacen(",\n", ",2nd try\n", 1);
    assert_eq!(field(&remarked, None, None).as_ref(), Ok(&expected));
    assert_eq!(field(&points("y,x,m\n", "Y,X,M"), Some(&[4, 3]), None), Ok(expected.reversed_axes()));
}

#[test]
fn coordinates_never_become_values() {
    let plain = points("", "X Y M");
    for (text, words) in [
        (points("", "X Y M M M"), &["columns 1 and 2", "3 columns of values", "12x5"][..]),
        (points("", "S,Y,X,M,M"), &["columns 2 and 3", "2 columns of values"]),
        (points("i j a b c\n", "X Y M M M"), &["3 columns of values", "\"a\""]),
        (points("x,m,energy\n", "S,M,M"), &["2 columns of values"]),
        (points("t,x,m\n", "X,Y,M"), &["\"t\"", "one time"]),
        (points("x,y,m\n", "X,Y,up"), &["line 2", "\"up\""]),
        (points("x,note,y,m\n", "X,a,Y,M") + "3,a,0,?", &["line 14", "column 4"]),
        (points("", "M,Y,X"), &["columns 2 and 3", "name the columns"]),
        (points("m,px,py\n", "M,X,Y"), &["columns 2 and 3"]),
        (points("", "0.YS M X Y"), &["columns 3 and 4", "2 columns of values"]),
        (points("x,y,m,T\n", "X,Y,True,0.9"), &["line 2", "\"True\""]),
        (plain.replace("1 1 5e-1", "7 1 5e-1"), &["evenly"]),
        (points("", "S M").replace("5 5e-1\n", ""), &["column 1", "evenly"]),
        ("O.5\n0.2\n0.3\n0.7\n".to_owned(), &["line 1", "\"O.5\""]),
        (grid(|x, y| (x - 10).pow(2) + (y - 10).pow(2) < 80), &["columns 1 and 2", "points of their box"]),
        ("m\nabout 0.5\n0.2\n0.3\n".to_owned(), &["line 2"]),
        (grid(|_, _| true) + "19 19 0.5", &["401 rows"]),
        (plain.repeat(2), &["24 rows", "12 points"]),
        (plain.replace("1 1 5e-1\n", ""), &["11 rows", "12 points"]),
        (plain.replace("\n2 ", "\n7 "), &["evenly"]),
        (plain.replacen('0', "O", 1), &["line 1", "\"O\""]),
    ] {
        assert_refused(field(&text, None, None), words);
    }
    for (header, slip) in
        [("x,y,m", "O,0,0.5"), ("x,y,m", "O,O,0.5"), ("# x y m", ",0,1"), ("a,b,c", "O,0,0.5")]
    {
        let text = points(&format!("{header}\n"), "X,Y,M").replacen("0,0,0e-1", slip, 1);
        assert_refused(field(&text, None, None), &["line 2"]);
    }
    assert_eq!(field(&points("", "X Y M M M"), Some(&[12, 5]), None).unwrap().shape(), [12, 5]);
    assert_eq!(field(&points("0,1\n", "M,M"), Some(&[12, 2]), None).unwrap().shape(), [12, 2]);
}

#[test]
fn a_protocol_reads_the_same_however_it_was_saved() {
    for text in [
        "t,temperature,field\n0,4,0\n10,2.5,-0.001\n",
        "Field;T;Temperature\n0;0;4\n-0,001;10;2,5\n",
        "t\tT\tH\n0\t4\t0\n10\t2.5\t−1.0D-03\n",
        "# t temperature field\n0.0e+00 4.0e+00 0.0e+00\n1.0e+01 2.5e+00 -1.0e-03\n",
        "# t,temperature,field\n0 4 0\n10 2.5 -0.001\n",
        ",t,temperature,field\n0,0,4.0,0.0\n1,10,2.5,-0.001\n",
        " t temperature field\n0 0 4.0 0.0\n1 10 2.5 -0.001\n",
        "Cooling at time 0, run 2\n\nTime (s), Temp [J], FIELD, note,\n0,4,0,start here,\n,,,\n10,2.5,-0.001,,\n",
        "0,4,0\n10,2.5,-0.001\n",
        ",T,H\n0,4,0\n10,2.5,-0.001\n",
        "# Cooling at zero field\n0 4 0\n10 2.5 -0.001\n",
        "# Zero field cooling\n0,4,0\n10,2.5,-0.001\n",
        "time (s)  temperature (J / k_B)  field [J]\n0 4 0\n10 2.5 -0.001\n",
        "# t / s  T / J  H / J\n0 4 0\n10 2.5 -0.001\n",
        "time_s,Temperature in J,Magnetic field\n0,4,0\n10,2.5,-0.001\n",
        "t,temperature,field\ns,J,J\n0,4,0\n10,2.5,-0.001\n",
    ] {
        let read = protocol(text).unwrap_or_else(|failure| panic!("{text:?}: {failure}"));
        let expected = (vec![0.0, 10.0], Some(vec![4.0.into(), 2.5.into()]), Some(vec![0.0, -0.001]));
        assert_eq!((read.times, read.temperatures, read.numbers[0].clone()), expected, "{text:?}");
    }
    let relative = protocol("t;temperature\n0;1,5Tc\n5;critical\n").unwrap();
    assert_eq!(relative.temperatures.unwrap(), [Temperature::Relative(1.5), Temperature::Critical]);
}

#[test]
fn a_doubtful_protocol_is_refused_with_its_line() {
    for (text, words) in [
        ("t,temperature,feild\n0,4,0.1\n", &["line 1", "feild", "`field`"][..]),
        ("step,T,H\n0,2,0\n50,3,0.1\n", &["\"step\"", "for what it holds"]),
        (",T,H\n0,2,0\n1,3,0.1\n", &["line 1", "count the rows"]),
        ("t,temperature\n5,4\n1,3\n", &["line 3", "sort"]),
        ("t,temperature,field\n0,4,0\n1,2,5,0\n", &["line 3", "decimal commas"]),
        ("t,temperature,field\n0,4,0\n1,2\n", &["line 3", "missing"]),
        ("t,temperature,field\nO,4,0\n1,2,0\n", &["line 2", "not a number"]),
        ("t,field,field\n0,1,2\n", &["line 1", "two columns"]),
        ("0,4\n1,3\n", &["line 1", "header"]),
        ("a,b,c\n0,4,0\n", &["line 2", "header"]),
        ("t,temperature,field\n", &["0 rows"]),
    ] {
        assert_refused(protocol(text), words);
    }
}

#[test]
fn every_encoding_gives_the_same_text() {
    let text = "tempé,t\r\n1,2\r3,4\n";
    let wide = |order: fn(u16) -> [u8; 2], mark: &str| {
        (mark.to_owned() + text).encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    for bytes in [
        text.as_bytes().to_vec(),
        format!("\u{feff}{text}").into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        wide(u16::to_le_bytes, "\u{feff}"),
        wide(u16::to_be_bytes, "\u{feff}"),
        wide(u16::to_le_bytes, ""),
        wide(u16::to_be_bytes, ""),
    ] {
        assert_eq!(lines(&bytes).rest().unwrap(), "tempé,t\n1,2\n3,4\n");
    }
    assert_refused(lines(b"PK\x03\x04\x14\x00\x06\x00 a workbook").rest(), &["not a text file"]);
}

fn npy_file(version: u8, kind: &str, fortran: bool, shape: &str, data: &[u8]) -> Outcome<ArrayD<f64>> {
    let header = format!(
        "{{'descr': '{kind}', 'fortran_order': {}, 'shape': {shape}, }}\n",
        if fortran { "True" } else { "False" }
    );
    let length = &(header.len() as u32).to_le_bytes()[..if version == 1 { 2 } else { 4 }];
    let bytes = [&b"\x93NUMPY"[..], &[version, 0], length, header.as_bytes(), data].concat();
    npy::parse(Box::new(std::io::Cursor::new(bytes)), None).map(|field| array_of(&field))
}

#[test]
fn npy_files_of_every_type_order_and_version_agree() {
    let rows = [1i8, -1, 2, 3, 0, -4];
    let columns = [1i8, 3, -1, 0, 2, -4];
    type Encode = fn(i8) -> Vec<u8>;
    let kinds: [(&str, Encode); 7] = [
        ("<f8", |x| f64::from(x).to_le_bytes().into()),
        (">f8", |x| f64::from(x).to_be_bytes().into()),
        ("<f4", |x| f32::from(x).to_le_bytes().into()),
        (">f4", |x| f32::from(x).to_be_bytes().into()),
        ("|i1", |x| x.to_le_bytes().into()),
        (">i2", |x| i16::from(x).to_be_bytes().into()),
        ("<i8", |x| i64::from(x).to_le_bytes().into()),
    ];
    for ((kind, encode), version) in
        kinds.into_iter().flat_map(|kind| [1, 2, 3].map(|version| (kind, version)))
    {
        for (fortran, values) in [(false, rows), (true, columns)] {
            let read = npy_file(version, kind, fortran, "(2, 3)", &values.map(encode).concat());
            assert_eq!(read, Ok(array![[1.0, -1.0, 2.0], [3.0, 0.0, -4.0]].into_dyn()));
        }
    }
}

#[test]
fn half_precision_is_read_exactly() {
    let bytes = [0x3c00u16, 0xc100, 0x3555, 0x0001, 0x7bff].map(u16::to_be_bytes).concat();
    let expected = array![1.0, -2.5, 1365.0 / 4096.0, 0.5f64.powi(24), 65504.0].into_dyn();
    assert_eq!(npy_file(1, ">f2", false, "(5,)", &bytes), Ok(expected));
    assert_refused(npy_file(1, "<f2", false, "(1,)", &[0x00, 0xfc]), &["-inf"]);
}

#[test]
fn a_bad_npy_file_is_refused_before_anything_is_allocated() {
    assert_refused(npy_file(1, "<f8", false, "(4000000000, 4000000000)", &[0; 16]), &["claims", "16 bytes"]);
    assert_refused(npy_file(1, "<c32", false, "(1,)", &[0; 32]), &["<c32", "astype(complex)"]);
    assert_refused(
        npy_file(1, "<f8", false, "(2,)", &[[0; 8], f64::NAN.to_le_bytes()].concat()),
        &["[1]", "NaN"],
    );
    assert_refused(npy_file(1, "<f8", false, "(0, 3)", &[]), &["0x3"]);
    assert_refused(npy_file(1, "<f8", false, &"(".repeat(5000), &[]), &["save"]);
    assert_refused(
        npy::parse(Box::new(std::io::Cursor::new(b"\x93NUMPY\x02\x00\xff\xff\xff\xff{}")), None),
        &["header claims"],
    );
}

#[test]
fn lists_have_the_values_they_look_like() {
    let list = |text: &str| text.parse::<List>().map(|list| list.to_vec());
    assert_eq!(list("[1, −2.5 3,]").unwrap(), [1.0, -2.5, 3.0]);
    assert_eq!(list("0, LOG:1e-2:100:5").unwrap(), [0.0, 0.01, 0.1, 1.0, 10.0, 100.0]);
    assert_eq!(list("lin:-0.3:0.3:7").unwrap(), [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3]);
    for (text, cause) in [
        ("1,,2", "missing"),
        ("nan", "finite"),
        ("log:0:1:3", "positive"),
        ("lin:0:1:1e9", "at most 1000000"),
        ("lin:0:1", "COUNT"),
    ] {
        assert!(list(text).unwrap_err().contains(cause), "{text}");
    }
    let temperatures: List<Temperature> = "lin:critical:2Tc:3, 1.05 Tc".parse().unwrap();
    assert_eq!(temperatures[..], [1.0, 1.5, 2.0, 1.05].map(Temperature::Relative));
}

/// Text made of the pieces that the parsers look for.
pub(crate) fn jumble(pieces: &'static [&'static str]) -> impl Strategy<Value = String> {
    let piece = prop_oneof![8 => prop::sample::select(pieces).prop_map(str::to_owned), 1 => any::<char>().prop_map(String::from)];
    prop::collection::vec(piece, 0..24).prop_map(|pieces| pieces.concat())
}

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: prop::test_runner::RngSeed::Fixed(1401),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded(20_000))]

    #[test]
    fn any_list_is_refused_or_reads_back(text in jumble(&["lin:", "log:", ":", ",", " ", "1", "7", "0", "-", ".", "e", "e308", "Tc", "critical", "x"])) {
        if let Ok(list) = text.parse::<List>() {
            prop_assert!(list.iter().all(|value| value.is_finite()));
            prop_assert_eq!(list.to_string().parse(), Ok(list));
        }
        if let Ok(list) = text.parse::<List<Temperature>>() {
            prop_assert_eq!(list.to_string().parse(), Ok(list));
        }
        prop_assert!(text.parse::<Shape>().iter().all(|shape| !shape.0.contains(&0)));
    }

    #[test]
    fn any_table_is_refused_or_finite(
        text in jumble(&["0", "1", "2", "0.5", ",", ",", ";", "\t", " ", "\n", "\n", "\"", "#", "-", "t", "field", "temperature", "nan", "t,field\n"]),
        shape in prop::option::of(prop::collection::vec(1..4usize, 1..4)),
    ) {
        prop_assert!(field(&text, shape.as_deref(), None).iter().flatten().all(|value| value.is_finite()));
        prop_assert!(protocol(&text).iter().all(|read| read.times.is_sorted()));
    }

    #[test]
    fn any_npy_header_is_refused_or_fits_its_data(shape in jumble(&["(", ")", ",", "1", "2", "4", "99999999999", "-", " ", "L"])) {
        prop_assert!(npy_file(1, "<f8", false, &shape, &[0; 32]).iter().all(|field| field.len() == 4));
    }
}
