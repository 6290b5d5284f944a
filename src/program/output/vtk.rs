//! The saved fields as a time series for ParaView: a VTK ImageData file for each, and a collection with their times.

use std::io::{self, Write};

use super::{Subfolder, npy};
use crate::library::base::bytes;
use crate::library::base::number::Exact;
use crate::program::failure::Outcome;
use crate::program::studies::SavedFields;

pub(super) const EXTENSIONS: [&str; 2] = [".vti", ".pvd"];
/// The most values that are reordered at a time.
const BLOCK: usize = 1 << 25;

/// Returns the names of the files.
pub(super) fn save(fields: &SavedFields, subfolder: &Subfolder) -> Outcome<Vec<String>> {
    let save_image = |&(index, time): &(usize, f64)| {
        let source = npy::field_name(index, fields.outputs);
        subfolder.write_result(&source.replace(".npy", ".vti"), |out| {
            write_image(fields, time, &mut npy::reader(&subfolder.path(&source))?, out)
        })
    };
    let mut names: Vec<String> = fields.saved.iter().map(save_image).collect::<Outcome<_>>()?;
    let collection = subfolder.write_result("fields.pvd", |out| {
        writeln!(
            out,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n<Collection>"
        )?;
        for (name, (_, time)) in names.iter().zip(&fields.saved) {
            writeln!(out, r#"<DataSet timestep="{}" part="0" file="{name}"/>"#, Exact(*time))?;
        }
        writeln!(out, "</Collection>\n</VTKFile>")
    })?;
    names.push(collection);
    Ok(names)
}

/// The sites are its points. Its arrays are appended as raw doubles, each after its length in bytes.
fn write_image(fields: &SavedFields, time: f64, read: npy::Read, out: &mut dyn Write) -> io::Result<()> {
    let SavedFields { grid, components, symbol, .. } = fields;
    let by_axis = |text: &dyn Fn(usize) -> String, absent: &str| {
        [0, 1, 2].map(|axis| if axis < grid.dim() { text(axis) } else { absent.to_owned() }).join(" ")
    };
    let extent = by_axis(&|axis| format!("0 {}", grid.shape()[axis] - 1), "0 0");
    let origin = by_axis(&|axis| Exact(grid.position(axis, 0.0)).to_string(), "0");
    let (spacing, time) = (Exact(grid.spacing()), Exact(time));
    let role = if *components == 3 { "Vectors" } else { "Scalars" };
    let length = |components: usize| 8 * (components * grid.sites()) as u64;
    let declare = |name: &str, components: usize, offset: u64| {
        format!(
            r#"<DataArray type="Float64" Name="{name}" NumberOfComponents="{components}" format="appended" offset="{offset}"/>"#
        )
    };
    let mut arrays = vec![declare(symbol, *components, 0)];
    arrays.extend(fields.domain.as_ref().map(|_| declare("domain", 1, 8 + length(*components))));
    let arrays = arrays.join("\n");
    write!(
        out,
        r#"<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing} {spacing} {spacing}">
<FieldData><DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{time}</DataArray></FieldData>
<Piece Extent="{extent}">
<PointData {role}="{symbol}">
{arrays}
</PointData>
</Piece>
</ImageData>
<AppendedData encoding="raw">
_"#
    )?;
    out.write_all(&length(*components).to_le_bytes())?;
    write_reordered(grid.shape(), *components, BLOCK, read, out)?;
    if let Some(domain) = &fields.domain {
        let mut read = |first: usize, values: &mut [f64]| {
            domain.values.read(first, values).map_err(io::Error::other)?;
            values.iter_mut().for_each(|value| *value = f64::from(*value != 0.0));
            Ok(())
        };
        out.write_all(&length(1).to_le_bytes())?;
        write_reordered(grid.shape(), 1, BLOCK, &mut read, out)?;
    }
    writeln!(out, "\n</AppendedData>\n</VTKFile>")
}

/// NumPy's last axis runs fastest and its components slowest, and in VTK it is the other way round. This takes
/// some layers across the last axis at a time, with about `block` values.
fn write_reordered(
    shape: &[usize],
    components: usize,
    block: usize,
    read: npy::Read,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (&depth, others) = shape.split_last().expect("an axis");
    let [nx, ny] = [0, 1].map(|axis| others.get(axis).copied().unwrap_or(1));
    let lines = components * nx * ny;
    let most_layers = (block / lines).clamp(1, depth);
    let (mut values, mut layer) = (vec![0.0; lines * most_layers], Vec::with_capacity(lines));
    for first in (0..depth).step_by(most_layers) {
        let layers = most_layers.min(depth - first);
        // Whole lines lie end to end in the file.
        let lines_at_once = if layers == depth { lines } else { 1 };
        for (i, part) in values[..lines * layers].chunks_mut(lines_at_once * layers).enumerate() {
            read(i * depth + first, part)?;
        }
        for k in 0..layers {
            layer.clear();
            let sites = ndarray::indices((ny, nx, components)).into_iter();
            layer.extend(sites.map(|(j, i, c)| values[((c * nx + i) * ny + j) * layers + k]));
            bytes::write(out, &layer)?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use ndarray::ArrayD;

    use super::*;

    #[test]
    fn blocks_of_any_size_give_the_transposed_array() {
        for (shape, components) in [(&[7][..], 1), (&[7], 2), (&[3, 5], 1), (&[2, 3, 5], 1), (&[4, 3, 5], 3)]
        {
            let whole = [&[components], shape].concat();
            let values: Vec<f64> = (0..whole.iter().product()).map(|i| i as f64).collect();
            let array = ArrayD::from_shape_vec(whole, values.clone()).unwrap();
            let expected: Vec<u8> = array.t().iter().flat_map(|value| value.to_le_bytes()).collect();
            for block in [1, 6, 13, 80, BLOCK] {
                let mut read = |first: usize, part: &mut [f64]| {
                    part.copy_from_slice(&values[first..][..part.len()]);
                    Ok(())
                };
                let mut written = Vec::new();
                write_reordered(shape, components, block, &mut read, &mut written).unwrap();
                assert_eq!(written, expected, "{shape:?} in blocks of {block}");
            }
        }
    }
}
