//! Each mistake gives one error, at its place.

use crate::{TANK, lower, problems};

/// The place is written between `«` and `»`.
fn check(from: &str, to: &str, message: &str) {
    assert!(TANK.contains(from), "{from}");
    let marked = TANK.replacen(from, to, 1);
    let (start, end) = (marked.find('«').unwrap(), marked.find('»').unwrap() - '«'.len_utf8());
    let text = marked.replace(['«', '»'], "");
    let lowered = lower(&text);
    let [only] = &lowered.diagnostics[..] else { panic!("{to}: {:?}", problems(&text)) };
    assert!(only.message.contains(message), "{to}: {only}");
    assert_eq!(only.span.as_ref().unwrap().within(&text), start..end, "{to}: {:?}", problems(&text));
    assert_eq!(lowered.model.is_none(), only.is_error());
}

#[test]
fn in_statements() {
    for (statement, message) in [
        ("«level» := 1", "cannot assign to the input `level`"),
        ("«minl» := 1", "cannot assign to the value `minl`"),
        ("«millis».setValue(1)", "cannot assign to the value `millis`"),
        ("valve := «1»", "expected `bool`, found"),
        ("valve := «levl» > 1", "unknown name `levl`"),
        ("valve := level + «valve» > 1", "expected a number, found `bool`"),
        ("valve := «millis» > 1", "is a port, and not its value"),
        ("valve := mode = «<Filing>»", "found `<Filing>`"),
        ("mode := if valve then <Filling> else «<Dry>»", "found `<Dry>`"),
        ("valve := «valve»~", "has no meaning here"),
        ("valve := «step()»", "returns no value"),
        ("«step(1)»", "takes 0 arguments, but is given 1"),
        ("return «1»", "`step` returns no value"),
        ("let n : nat = «-1» in skip", "-1 is not of type `nat`"),
        ("let n = 1 in «n» := 2", "cannot assign to `n`"),
        ("let n = «9007199254740993» in skip", "too large to be exact"),
        ("let n = «MATH`sine»(1) in skip", "`MATH` has no `sine`"),
        ("cases level : «minl» -> skip end", "matches every value"),
        ("IO`printf(\"%s %s\", «[1]»)", "the format has 2"),
        ("valve «=» false", "expected `:=`"),
        ("(valve := «;» valve := true)", "expected an expression"),
        ("(dcl «error» : real := 0; skip)", "expected a name"),
        ("valve := level «≤» 1", "has no meaning here"),
        ("let s = «{1, 2}» in skip", "sets are not supported"),
        ("let s = «[1, 2]» in skip", "sequences are not supported"),
        ("let s = «{1 |-> 2}» in skip", "maps are not supported"),
        ("let s = «new Other()» in skip", "objects are not supported"),
        ("valve := «forall x : bool & x»", "quantifiers are not supported"),
        ("valve := «Other`x»", "other classes are not supported"),
        ("«exit 1»", "exceptions are not supported"),
        ("«for all x in set {1} do skip»", "loops over collections are not supported"),
    ] {
        check("valve := false", statement, message);
    }
}

#[test]
fn in_definitions() {
    for (section, message) in [
        ("values «minl» = 1;", "`minl` is defined twice"),
        ("values «p» = q; q = p;", "`p` depends on itself"),
        ("values «p» : real = f(); functions f : () -> real f() == p;", "`p` depends on itself"),
        ("values p = «level»;", "a value cannot read the instance variable `level`"),
        ("values p = «\"open»\n-- @ interface: type = parameter, name = \"r\";\n q = 1;", "string is not closed"),
        ("values p : «Real» = 1;", "unknown type `Real`"),
        ("values p = «1»\n q = 2;", "expected `;`"),
        ("types «T» = T;", "defined in a circle"),
        ("types T = «int | bool»;", "unions of anything but quotes"),
        ("types T :: «x : int»;", "records are not supported"),
        ("instance variables «x» : real;", "`x` has no start value"),
        ("instance variables x : «seq of real» := p; values p = 1;", "sequences are not supported"),
        ("functions f : () -> int f() == «time»;", "a function cannot read `time`"),
        ("functions «f» : int -> int f(x, y) == x;", "lists 1 parameters"),
        ("functions «f»(x : int) r : int post r > x;", "implicit definitions are not supported"),
        ("operations pure op : () ==> () op() == «valve» := true;", "a pure operation cannot assign"),
        ("operations op : () ==> bool op() == return true pre «op»();", "a condition cannot call the operation"),
        ("operations «async» op : () ==> () op() == skip;", "`async` operations are not supported"),
        ("operations op() == «valve» := true ext rd valve;", "does not allow writing"),
        ("operations «Controller»(x : int) == skip;", "constructors with arguments"),
        ("sync «per step => valve;»", "`sync` definitions are not supported"),
        ("values\n«-- @ interface: type = input;»\n", "belongs to no value"),
        ("values p = 1; «-- @ interface: type = parameter;»\n q = 1;", "belongs to no value"),
        ("values\n«-- @ interface: type = input;»\n p = 1;", "a port cannot be a value"),
        ("values\n«-- @ interface: type = paramter;»\n p = 1;", "not a type of mark"),
        ("values\n«-- interface: type = parameter;»\n p = 1;", "does not begin with"),
        ("values\n«-- @ interface: name = \"q\";»\n p = 1;", "has no `type`"),
        ("values\n«-- @ interface: type = parameter, units = \"m\";»\n p = 1;", "no field `units`"),
        ("values\n«-- @ interface: type = parameter, min = 2, max = 1;»\n p = 1;", "lies above"),
        ("values\n-- @ interface: type = parameter, name = \"level\";\n «p» = 1;", "both shown as `level`"),
    ] {
        check("thread\n", &format!("{section}\nthread\n"), message);
    }
}

#[test]
fn in_the_class_and_its_thread() {
    let thread = "periodic(period, 0, 0, 0)(step)";
    check(thread, "«sporadic(1, 2, 0)(step)»", "`sporadic` threads are not supported");
    check(thread, "«periodic(1E6)(step)»", "takes 4 times");
    check(thread, "periodic(«0.01», 0, 0, 0)(step)", "less than a nanosecond");
    check(thread, "periodic(1E6, 0, 0, 0)(«valve»)", "cannot be the job");
    check("class Controller", "class Controller is subclass of «Base»", "inheritance is not supported");
    check("end Controller", "end «Control»", "ends with the name");
    check("end Controller", "end Controller system «S» end S", "`system` classes are not supported");
}

#[test]
fn every_error_is_reported_in_one_go() {
    let text = TANK
        .replace("real = 0;", "real = * 2;")
        .replace("bool := true", "bool := 1.5")
        .replace("valve := false", "(valve := ; mode := <Dry>; skip skip; nobody())");
    let places: Vec<_> = problems(&text).into_iter().map(|(_, place)| place).collect();
    assert_eq!(places, ["*", "1.5", ";", "<Dry>", "skip", "nobody"]);
}
