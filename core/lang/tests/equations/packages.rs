//! Classes from other files, structural parameters, physical ports, and large models.

use lockstep_ir::Model;
use lockstep_lang::modelica::{Context, lower_in};
use lockstep_lang::{Lowered, Source};
use lockstep_model::{Role, Value};

use crate::lower;

const FILES: [Source; 6] = [
    Source { file: "lib/Parts/package.mo", text: "package Parts constant Real g = 10; end Parts;" },
    Source { file: "lib/Parts/Heat/package.mo", text: "within Parts; package Heat end Heat;" },
    Source { file: "lib/Parts/Heat/Wall.mo", text: "within Parts.Heat; model Wall extends Base(k = g); end Wall;" },
    Source {
        file: "lib/Parts/Heat/Base.mo",
        text: "within Parts.Heat; model Base parameter Real k = Sizes.n; end Base;",
    },
    Source { file: "lib/Parts/Broken.mo", text: "within Parts; model Broken Real x = ; end Broken;" },
    Source { file: "Sizes.mo", text: "package Sizes constant Integer n = 3; end Sizes;" },
];

fn with_files(text: &str, class: Option<&str>) -> Lowered {
    lower_in(Source { file: "M.mo", text }, class, &Context { others: &FILES, values: &[] })
}

fn with_values(body: &str, values: &[(String, Value)]) -> Model {
    let text = format!("model M {body} end M;");
    let lowered = lower_in(Source { file: "M.mo", text: &text }, None, &Context { others: &[], values });
    lowered.model.unwrap_or_else(|| panic!("{:?}", lowered.diagnostics))
}

#[test]
fn packages_are_found_in_folders_and_only_used_files_count() {
    let lowered = with_files("model M Parts.Heat.Wall a; Parts.Heat.Base b; end M;", None);
    assert_eq!(lowered.diagnostics, []);
    let starts: Vec<_> =
        lowered.interface.variables.iter().map(|it| (it.name.as_str(), it.start.clone().unwrap())).collect();
    assert_eq!(starts, [("a.k", Value::Real(10.0)), ("b.k", Value::Real(3.0))]);
    assert_eq!(&*lowered.interface.variables[0].span.as_ref().unwrap().file, "lib/Parts/Heat/Base.mo");

    assert_eq!(with_files("", Some("Parts.Heat.Wall")).model.unwrap().interface.name, "Wall");
    assert_eq!(with_files("", Some("Parts.Heat.Wal")).diagnostics[0].hints, ["did you mean `Wall`?"]);
    assert_eq!(lower_in(FILES[2], None, &Context { others: &FILES, values: &[] }).diagnostics, []);
    let broken = with_files("model M Parts.Broken b; end M;", None).diagnostics;
    assert_eq!(broken.iter().map(|it| &*it.span.as_ref().unwrap().file).collect::<Vec<_>>(), ["lib/Parts/Broken.mo"]);
}

#[test]
fn only_what_shapes_the_model_is_structural() {
    let body = "parameter Integer half = 1, n = 2*half; parameter Real k = n; output Real x[n, 1] = fill(k, n, 1);";
    let values = [("half".to_owned(), Value::Integer(2)), ("k".to_owned(), Value::Real(9.0))];
    let variables = with_values(body, &values).interface.variables;
    let flags: Vec<_> = variables[..3].iter().map(|it| (it.structural, it.settable, it.tunable)).collect();
    assert_eq!(flags, [(true, true, false), (true, true, false), (false, true, true)]);
    assert_eq!(variables[2].start, Some(Value::Real(4.0)));
    let outputs: Vec<_> = variables.iter().filter(|it| it.role == Role::Output).map(|it| it.name.as_str()).collect();
    assert_eq!(outputs, ["x[1,1]", "x[2,1]", "x[3,1]", "x[4,1]"]);
}

#[test]
fn connectors_with_flows_are_physical_ports() {
    let body = "connector Base Real v; flow Real i; annotation(__Lockstep_bond = \"in\"); end Base;
        connector Pin extends Base; end Pin;
        parameter Integer n = 0 annotation(Dialog(connectorSizing = true)); Pin many[n], two[2];
        equation many.v = many.i; two.v = two.i;";
    for count in [0, 3] {
        let interface = with_values(body, &[("n".to_owned(), Value::Integer(count))]).interface;
        let ports: Vec<_> = interface.connectors.iter().map(|it| (it.name.as_str(), it.elements.len())).collect();
        assert_eq!(ports, [("many", count as usize), ("two[1]", 1), ("two[2]", 1)]);
        let many = &interface.connectors[0];
        assert_eq!(
            many.fields.iter().map(|it| (it.name.as_str(), it.flow)).collect::<Vec<_>>(),
            [("i", true), ("v", false)]
        );
        assert!(many.sized_by.as_deref() == Some("n") && many.bond.is_some());
        assert_eq!(interface.variables[interface.connectors[2].elements[0][1]].name, "two[2].v");
    }
}

#[test]
fn large_models_flatten_within_a_small_stack() {
    let check = || {
        let rod = "model M parameter Integer n = 10000; Real t[n](each fixed = true); output Real mean = sum(t)/n;
            equation der(t[1]) = 1;
            for i in 2:size(t, 1) loop der(t[i]) = t[i - 1] - t[i]; end for; end M;";
        assert_eq!(lower(rod).model.unwrap().equations.always.len(), 10_001);
        let chain = "model M connector P Real t; flow Real q; end P; model Cell P a, b; parameter Real k;
            equation der(a.t) = a.q + b.q; b.q = k*(b.t - a.t); end Cell; Cell c[1000](k = 1:1000);
            equation for i in 1:999 loop connect(c[i].b, c[i + 1].a); end for; end M;";
        assert_eq!(lower(chain).model.unwrap().equations.always.len(), 4000);
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(check).unwrap().join().unwrap();
}
