//! Each mistake gives one error, at its place.

use lockstep_lang::{Source, vdm};

use crate::{TANK, lower, problems};

/// The place is written between `«` and `»`.
fn problem(marked: &str, message: &str) -> Option<String> {
    let (start, end) = (marked.find('«').unwrap(), marked.find('»').unwrap() - '«'.len_utf8());
    let text = marked.replace(['«', '»'], "");
    let lowered = lower(&text);
    let is_of_syntax = !vdm::parse(Source { file: "", text: &text }).1.is_empty();
    let is_right = matches!(&lowered.diagnostics[..], [only] if only.message.contains(message)
        && only.span.as_ref().unwrap().within(&text) == (start..end)
        && lowered.model.is_none() == only.is_error()
        && (!only.hints.is_empty() || is_of_syntax));
    (!is_right).then(|| format!("wanted `{message}` at `{}`, got {:?}", &text[start..end], problems(&text)))
}

/// Each row goes in for the `@@` in the frame.
fn table(frame: &str, rows: &[(&str, &str)]) {
    assert!(frame.contains("@@"));
    let wrong = rows
        .iter()
        .filter_map(|(row, message)| Some(format!("{row}: {}", problem(&frame.replacen("@@", row, 1), message)?)));
    let wrong = Vec::from_iter(wrong);
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

const SHOP: &str = "
class Item
types
  public Size :: width : nat  height : nat;
  Secret = nat;
values
  public unit = mk_Size(1, 1);
  hidden = 1;
instance variables
  public size : Size := unit;
  protected price : real := 0;
operations
  public Item : nat ==> Item
  Item(cents) == price := cents / 100;
  public put : nat ==> ()
  put(-) == skip;
  public put : bool ==> ()
  put(-) == skip;
  public pure cost : () ==> real
  cost() == return price;
  mark : () ==> ()
  mark() == skip;
functions
  public static first[@T] : seq of @T -> @T
  first(items) == hd items;
end Item

class Shape
operations
  public area : () ==> real
  area() == is subclass responsibility;
end Shape
";

fn with_shop(from: &str, to: &str) -> String {
    let variables = "item : [Item] := nil; row : seq of nat := []; table : map char to nat := {|->}; mode :";
    TANK.replacen("mode :", variables, 1).replacen(from, to, 1) + SHOP
}

#[test]
fn in_statements() {
    table(
        &TANK.replacen("valve := false", "@@", 1),
        &[
            ("«level := 1»", "cannot assign to the input `level`"),
            ("«minl» := 1", "cannot assign to the value `minl`"),
            ("«millis» := 1", "cannot assign to the value `millis`"),
            ("valve := «1»", "expected `bool`, found"),
            ("valve := «levl» > 1", "unknown name `levl`"),
            ("valve := level + «valve» > 1", "expected a number, found `bool`"),
            ("valve := «millis» > 1", "is a port, and not its value"),
            ("valve := mode = «<Filing>»", "found `<Filing>`"),
            ("mode := «<Dry>»", "found `<Dry>`"),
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
        ],
    );
}

#[test]
fn in_definitions() {
    table(
        &TANK.replacen("thread\n", "@@\nthread\n", 1),
        &[
            ("operations «minl»() == skip;", "`minl` is defined twice"),
            ("values «p» = q; q = p;", "`p` depends on itself"),
            ("values «p» : real = f(); functions f : () -> real f() == p;", "`p` depends on itself"),
            ("values p = «level»;", "a value cannot read the instance variable `level`"),
            ("values p = «\"open»\n-- @ interface: type = parameter, name = \"r\";\n q = 1;", "string is not closed"),
            ("values p : «Real» = 1;", "unknown type `Real`"),
            ("values p = «1»\n q = 2;", "expected `;`"),
            ("types «T» = T;", "defined in a circle"),
            ("functions f : () -> int f() == «time»;", "a function cannot read `time`"),
            ("functions «f» : int -> int f(x, y) == x;", "lists 1 parameter,"),
            ("operations pure op() r : nat == («valve» := true; return 1);", "a pure operation cannot assign"),
            ("operations op() r : bool == return true pre «op»();", "is not declared `pure`"),
            ("operations op() r : bool == (valve := true; return true) pre «op»();", "a condition cannot call `op`"),
            (
                "instance variables inv «op»(); operations op() r : bool == (step(); return true);",
                "an invariant cannot call",
            ),
            (
                "operations op() r : bool == (step(); return true); functions f() r : bool == «op»();",
                "which changes state",
            ),
            ("operations pure op() r : nat == «exit 1»;", "a pure operation cannot `exit`"),
            ("operations pure «op»() == skip;", "must return a value"),
            ("operations async «op»() r : nat == return 1;", "cannot return a value"),
            ("operations static op() == «step()»;", "`step` needs an object"),
            ("operations static op() r : Controller == return «self»;", "`self` needs an object"),
            ("operations op(x : nat) == skip; «op»(x : real) == skip;", "twice for the same arguments"),
            ("operations op(x, «x» : nat) == skip;", "`x` is defined twice"),
            ("operations op() r : nat == «return»;", "must return a value"),
            ("operations «static» Controller() == skip;", "a constructor cannot be `static`"),
            ("operations op() == «Controller»(); Controller() == skip;", "only a constructor can call"),
            ("operations op : «() -> ()» op() == skip;", "cannot have the arrow `->`"),
            ("functions f() r : real == «level»;", "a function cannot read the instance variable"),
            ("functions f(x : @«T») r : nat == 1;", "unknown type variable"),
            ("functions f[@T](x : @T) r : nat == «f»[seq of @T]([x]);", "ever more types"),
            ("functions «f» : nat -> nat f(x)(y) == x;", "more lists of parameters"),
            ("functions f(x : nat) r : nat == x post r > «y»;", "unknown name `y`"),
            ("types «A» = B | nat; B = [A];", "defined in a circle"),
            ("types T = nat inv t == «t + 1»;", "expected `bool`"),
            ("types T :: x : nat «x» : nat;", "`x` is defined twice"),
            ("types T = nat ord «a < b == a > b»;", "`ord` clauses are not supported"),
            ("types T = [«Missing»]; functions f(t : T) r : nat == t.x + hd t;", "unknown type `Missing`"),
            ("values «mk_(a, b)» = 1;", "cannot match a `nat1`"),
            ("sync per «stop_» => true;", "has no `stop_`"),
            ("sync per «valve» => true;", "`valve` is not an operation"),
            ("sync per step => true; per «step» => valve;", "has two permissions"),
            ("sync per step => «#active(step)»;", "expected `bool`"),
            ("operations pure op() r : nat == return 1; sync mutex(step, «op»);", "is pure"),
            ("operations op() == «valve» := true ext rd valve;", "does not allow writing"),
            ("values\n«-- @ interface: type = input;»\n", "belongs to no value"),
            ("values p = 1; «-- @ interface: type = parameter;»\n q = 1;", "belongs to no value"),
            ("values\n«-- @ interface: type = input;»\n p = 1;", "a port cannot be a value"),
            ("values\n«-- @ interface: type = paramter;»\n p = 1;", "not a type of mark"),
            ("values\n«-- interface: type = parameter;»\n p = 1;", "does not begin with"),
            ("values\n«-- @ interface: name = \"q\";»\n p = 1;", "has no `type`"),
            ("values\n«-- @ interface: type = parameter, units = \"m\";»\n p = 1;", "no field `units`"),
            ("values\n«-- @ interface: type = parameter, min = 2, max = 1;»\n p = 1;", "lies above"),
            ("values\n-- @ interface: type = parameter, name = \"level\";\n «p» = 1;", "both shown as `level`"),
        ],
    );
}

#[test]
fn with_objects_and_collections() {
    table(
        &with_shop("valve := false", "@@"),
        &[
            ("item := new «Iten»(1)", "unknown class `Iten`"),
            ("item := new Item(«true»)", "expected `nat`"),
            ("item := «new Item(1, 2)»", "takes 1 argument, but is given 2"),
            ("let s = new «Shape»() in skip", "`Shape` is abstract"),
            ("let c = new «CPU»(<FP>, 1) in skip", "only a `system` can make a `CPU`"),
            ("item.«mark»()", "`mark` is private to `Item`"),
            ("valve := item.«price» > 0", "`price` is protected to `Item`"),
            ("valve := «Item`hidden» > 0", "`hidden` is private"),
            ("let s : «Item`Secret» = 1 in skip", "`Secret` is private"),
            ("let s : «Size» = Item`unit in skip", "unknown type `Size`"),
            ("valve := «Item`size».width > 0", "belongs to each object"),
            ("valve := item.size.«depth» > 0", "`Size` has no `depth`"),
            ("item.«pot»(1)", "`Item` has no `pot`"),
            ("«item.put('a')»", "no `put` takes `(char)`"),
            ("«item.put(if valve then 1 else true)»", "several definitions of `put`"),
            ("valve := item.«cost» > 0", "is not a value"),
            ("«item.cost()»", "the value of this call is not used"),
            ("valve := «Item`first»(row) > 0", "takes 1 type argument, but is given 0"),
            ("valve := Item`first[bool](«row»)", "expected `seq of bool`"),
            ("valve := «Item» = nil", "is a class, and not a value"),
            ("valve := level = «nil»", "is never `nil`"),
            ("item.size := «mk_Item`Size(1)»", "has 2 fields, but is given 1"),
            ("item.size := mu(item.size, «height_» |-> 1)", "has no `height_`"),
            ("item.size.width := «'a'»", "expected `nat`"),
            ("«Item`unit».width := 2", "cannot assign to the value `unit`"),
            ("«item.cost()» := 1", "cannot assign to this"),
            ("«millis.getValue()» := 1", "cannot assign to this"),
            ("row(«true») := 1", "expected `int`"),
            ("table(«1») := 1", "expected `char`"),
            ("valve := «row(1, 2)» > 0", "takes 1 argument"),
            ("valve := «level»(1) > 0", "a function, a sequence or a map"),
            ("valve := card «row» > 0", "expected a set"),
            ("valve := «'a'» in set elems row", "expected `nat`, found `char`"),
            ("valve := «level» ^ 2 > 0", "expected a sequence"),
            ("row := conc «row»", "expected `seq of seq of ?`"),
            ("table := «{1}» <: table", "expected `set of char`"),
            ("valve := «mk_(1, 2).#3» > 0", "has no part 3"),
            ("for all x in set «row» do valve := x.y", "expected a set"),
            ("let «[x]» = table in valve := x", "cannot match"),
            ("let «mk_Item`Size(x)» = item.size in valve := x", "has 2 fields, but this has 1"),
            ("cases mode : «<Dry>» -> skip end", "found `<Dry>`"),
            ("valve := forall x : «nat» & x >= 0", "cannot be listed"),
            ("valve := exists x in set {1}, y in set {«x»} & y > 0", "unknown name `x`"),
            ("let f = lambda x : nat & x in valve := f(«true») > 0", "expected `nat`"),
            ("valve := isofclass(Item, «level»)", "expected an object"),
            ("valve := «#act(step)» > 0", "only be used in a permission"),
            ("start(«item»)", "`Item` has no thread"),
            ("startlist(«{1}»)", "expected an object"),
            ("duration(«valve») skip", "expected a number"),
            ("(dcl x : nat := 1; dcl «x» : nat := 2; skip)", "hides another"),
        ],
    );
}

#[test]
fn between_classes() {
    table(
        &with_shop("end Controller", "end Controller @@"),
        &[
            ("class «Controller» end Controller", "is defined twice"),
            ("class A is subclass of «Iten» operations op() == inherited() end A", "unknown class `Iten`"),
            ("class A is subclass of B end A class B is subclass of «A» end B", "inherits from itself"),
            ("class A is subclass of «CPU» end A", "no class can inherit"),
            ("class A is subclass of Shape operations public «area»() == skip end A", "results differ"),
            (
                "class A is subclass of Shape functions public «area»() r : real == 1 end A",
                "only one of them is an operation",
            ),
            ("class A is subclass of Item operations public «cost»() r : real == return 1 end A", "it is not `pure`"),
            (
                "class A is subclass of Item operations op() r : A == return «new A(1)» end A",
                "no constructor that takes",
            ),
            ("class A is subclass of Shape operations op() r : A == return new «A»() end A", "`A` is abstract"),
            (
                "class A values public x = 1 end A class B values public x = 2 end B
          class C is subclass of A, B values y = «x» end C",
                "inherited from two classes",
            ),
            ("class A operations «A» : () ==> nat A() == skip end A", "gives an object of its class"),
            ("system S operations «op»() == skip end S", "no operation but its constructor"),
            ("system S operations «S»(x : nat) == skip end S", "takes no arguments"),
            ("system S thread «skip» end S", "cannot have a thread"),
            ("system S end S class A values s = new «S»() end A", "cannot make a `system`"),
            ("system S instance variables c : CPU := new CPU(«<RR>», 1) end S", "found `<RR>`"),
            (
                "system S instance variables c : CPU := new CPU(<FP>, 1)
          operations S() == c.setPriority(«Item`pot», 2) end S",
                "`Item` has no `pot`",
            ),
            (
                "system S instance variables c : CPU := new CPU(<FP>, 1)
          operations S() == c.setPriority(«put», 2) end S",
                "the name of an operation",
            ),
        ],
    );
}

#[test]
fn in_the_class_and_its_thread() {
    table(
        &TANK.replacen("periodic(period, 0, 0, 0)(step)", "@@", 1),
        &[
            ("«periodic(1E6)(step)»", "takes 4 times"),
            ("«sporadic(1, 2, 3, 4)(step)»", "takes 3 times"),
            ("periodic(«0.01», 0, 0, 0)(step)", "less than a nanosecond"),
            ("periodic(1E6, «valve», 0, 0)(step)", "expected a number"),
            ("periodic(1E6, 0, 0, 0)(«valve»)", "cannot be the job"),
            ("step(); «step()»", "only one thread"),
        ],
    );
    table(&TANK.replacen("end Controller", "@@", 1), &[("end «Control»", "ends with the name")]);
}

#[test]
fn near_names_are_suggested() {
    for (statement, hint) in [
        ("valve := levl > 1", "did you mean `level`?"),
        ("valve := sin(level) > 1", "write MATH`sin"),
        ("valve := item.size.widht > 1", "did you mean `width`?"),
        ("item := new Iten(1)", "did you mean `Item`?"),
        ("mode := <Filing>", "did you mean `<Filling>`?"),
        ("let s : Size = Item`unit in skip", "write Item`Size"),
    ] {
        assert_eq!(lower(&with_shop("valve := false", statement)).diagnostics[0].hints, [hint]);
    }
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
