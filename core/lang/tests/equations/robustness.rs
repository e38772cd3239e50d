//! The whole grammar parses, and no text makes the front end panic.

use lockstep_lang::{Source, modelica};
use lockstep_model::diagnostic::has_errors;

use crate::interface::TANK;
use crate::lower;

const GRAMMAR: &str = r#"within;
final encapsulated partial package P "doc"
  import A.B; import C = A.B; import A.*; import A.{x, y} "doc";
  extends .Base(break z, break connect(a, b), redeclare package Q = R(k = 1), each final x.y(start = 1) = break);
  type E = enumeration(a "first", 'b c' annotation(x = 1)); type Open = enumeration(:);
  type V = input Real[3, :](unit = "m"); type D = der(f, x, y);
  expandable connector Bus flow Real i; stream Real h; end Bus;
  operator record Complex operator '+' end '+'; operator function '-' end '-'; end Complex;
  replaceable model N = M constrainedby Base(k = 2) "doc";
  redeclare model extends M(k = 3) "doc"
    inner outer replaceable Real[2] x[size(y, 1)] = {i^2 for i in 1:2:9} if on "doc" constrainedby Real;
    Part part(redeclare replaceable Real k = 1 constrainedby Real, v = [1, 2; 3, 4] "doc");
  initial equation
    (a, , b) = f(1, g = function h(k = 2));
  equation
    for i in 1:n, j loop connect(a[i].p, b[end - 1, :].n); end for;
    x = (y .* z ./ 2. .+ .5 .^ 1e-3)[1] annotation(k = true);
    when initial() then y = sum(x[i] for i); elsewhen not a or b and c <> d then y = pure(f(x)); end when;
  end M;
  impure function f input Real u; output Real y; protected Real t; public
  algorithm
    (y, t) := g(u);
    while true loop if u > 0 then break; elseif u < 0 then return; else print("a\"b"); end if; end while;
  external "C" y = f_c(u, size(u, 1)) annotation(Library = "m");
  annotation(Inline = true);
  end f;
end P;"#;

#[test]
fn the_whole_grammar_parses() {
    let (file, diagnostics) = modelica::parse(Source { file: "P.mo", text: GRAMMAR });
    assert_eq!(diagnostics, []);
    assert_eq!(file.classes[0].classes().len(), 9);
}

#[test]
fn mutated_sources_give_a_model_or_an_error() {
    let mut random = fastrand::Rng::with_seed(7);
    let words = |text: &'static str| text.split_inclusive([' ', '(', ')', ';', ',', '"']).collect::<Vec<_>>();
    let pool = [words(TANK), words(GRAMMAR), vec!["é", "'", "/*", "\\", "der(", "pre(", "1e999"]].concat();
    for round in 0..3000 {
        let mut text = words(if round % 4 == 0 { GRAMMAR } else { TANK });
        for _ in 0..random.usize(1..4) {
            let (at, word) = (random.usize(..text.len()), pool[random.usize(..pool.len())]);
            match random.u8(..8) {
                0 => text.truncate(at + 2),
                1..=2 => text[at] = "",
                3..=4 => text.insert(at, word),
                _ => text[at] = word,
            }
        }
        let text = text.concat();
        let lowered = lower(&text);
        assert_eq!(lowered.model.is_none(), has_errors(&lowered.diagnostics), "{text}");
        assert!(lowered.diagnostics.iter().all(|it| text.get(it.span.as_ref().unwrap().within(&text)).is_some()));
        assert!(modelica::highlight(&text).is_sorted_by(|a, b| a.0.end <= b.0.start));
    }
}

#[test]
fn depth_is_bounded_before_the_stack_is() {
    let shapes: [fn(usize) -> String; 10] = [
        |n| format!("Real x = {}1{};", "(".repeat(n), ")".repeat(n)),
        |n| format!("Real x = {}1{};", "sin(".repeat(n), ")".repeat(n)),
        |n| format!("Real x = 1{};", " + time".repeat(n)),
        |n| {
            format!(
                "Real x = {}1{};",
                "(".repeat(n.isqrt()),
                format!("{})", "*time".repeat(n.isqrt())).repeat(n.isqrt())
            )
        },
        |n| format!("Real x = if time > 0 then 1 {} else 0;", "elseif time > 1 then 2 ".repeat(n)),
        |n| format!("Real x; equation {} x = 1; {}", "if time > 0 then x = 2; else ".repeat(n), "end if; ".repeat(n)),
        |n| {
            format!(
                "Real x; equation if time > 0 then x = 1; {} else x = 0; end if;",
                "elseif time > 1 then x = 2;".repeat(n)
            )
        },
        |n| format!("{}{}", "model N ".repeat(n), "end N; ".repeat(n)),
        |n| format!("annotation({}{});", "a(".repeat(n), ")".repeat(n)),
        |n| {
            let constants: String = (0..n).map(|at| format!("constant Real c{at} = c{};", at + 1)).collect();
            format!("package P {constants} constant Real c{n} = 1; end P; Real x = P.c0;")
        },
    ];
    let check = move || {
        for (index, shape) in shapes.iter().enumerate() {
            eprintln!("shape {index}");
            let lowered = [5, 36, 60, 75, 225, 5000].map(|size| lower(&format!("model M {} end M;", shape(size))));
            assert_eq!(lowered[1].diagnostics, [], "shape {index}");
            assert!(lowered[5].diagnostics.iter().any(|it| it.message.contains("too deeply")), "shape {index}");
        }
    };
    std::thread::Builder::new().stack_size(3 << 19).spawn(check).unwrap().join().unwrap();
}
