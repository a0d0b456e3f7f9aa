//! Trees have the shapes that the paper gives them, and fit the bases that it says they fit.

use reed_solomon_lch::field::Gf16;
use reed_solomon_lch::poly::{Domain, Tree};

use crate::fixtures::{Random, all_trees, towers};
use crate::gf12::Gf12;

/// The tree in brackets, with a dot for each leaf.
fn shape(tree: &Tree) -> String {
    match tree.children() {
        Some((rows, columns)) => format!("({}{})", shape(&rows), shape(&columns)),
        None => ".".into(),
    }
}

/// The paper's d(v), which is 0 at a leaf.
fn d(tree: &Tree) -> usize {
    tree.children().map_or(0, |(rows, _)| rows.leaves())
}

/// Whether `rule(d(v), d(v_δ))` holds at every internal vertex.
fn everywhere(tree: &Tree, rule: &dyn Fn(usize, usize) -> bool) -> bool {
    tree.children().is_none_or(|(rows, columns)| {
        rule(d(tree), d(&columns)) && everywhere(&rows, rule) && everywhere(&columns, rule)
    })
}

#[test]
fn each_named_tree_has_its_shape() {
    assert_eq!(shape(&Tree::trivial(1).unwrap()), ".");
    assert_eq!(shape(&Tree::trivial(4).unwrap()), "(.(.(..)))");
    assert_eq!(shape(&Tree::cantor(7).unwrap()), "(((..)(..))((..).))");
    let largest = Tree::largest_subfield(&[1, 3, 6, 12], 7).unwrap();
    assert_eq!(shape(&largest), "(((.(..))(.(..))).)");
    let balanced = Tree::balanced(&[1, 3, 6, 12], 7).unwrap();
    assert_eq!(shape(&balanced), "((.(..))((.(..)).))");
}

#[test]
fn grafting_replaces_the_leaves_in_order() {
    let subtrees = [Tree::trivial(3), Tree::trivial(1), Tree::cantor(3)].map(Result::unwrap);
    let grafted = Tree::cantor(3).unwrap().graft(&subtrees).unwrap();
    assert_eq!(shape(&grafted), "(((.(..)).)((..).))");
    assert_eq!(grafted.leaves(), 7);
    assert_eq!(Tree::leaf().graft(&subtrees[..1]).unwrap(), subtrees[0]);
}

#[test]
fn a_cantor_basis_takes_exactly_the_trees_that_split_at_powers_of_two() {
    for dimension in 1..=8 {
        let domain = Domain::<Gf16>::cantor(dimension).unwrap();
        for tree in all_trees(dimension) {
            let expected = everywhere(&tree, &|d, _| d.is_power_of_two());
            let fits = domain.clone().with_tree(tree.clone()).is_ok();
            assert_eq!(fits, expected, "{}", shape(&tree));
        }
    }
}

#[test]
fn a_tower_basis_takes_every_tree_whose_degrees_never_rise_along_the_columns() {
    let trees = all_trees(8);
    for degrees in towers(12) {
        let domain = Random::new().tower::<Gf12>(&degrees, 8);
        let rule = |d, next| degrees.contains(&d) && next <= d;
        for tree in trees.iter().filter(|tree| everywhere(tree, &rule)) {
            assert_eq!(domain.clone().with_tree(tree.clone()).unwrap().tree(), tree);
        }
    }
}

#[test]
fn both_tower_trees_fit_in_every_dimension() {
    for degrees in towers(12) {
        for n in 1..=12 {
            let domain = Random::new().tower::<Gf12>(&degrees, n);
            for tree in [
                Tree::largest_subfield(&degrees, n),
                Tree::balanced(&degrees, n),
            ] {
                let fitted = domain.clone().with_tree(tree.unwrap());
                assert_eq!(fitted.err(), None, "{degrees:?} {n}");
            }
        }
    }
}

#[test]
fn grafted_trees_fit_a_generalised_cantor_basis() {
    let base = Random::new().extension::<Gf12>(1, 3);
    for n in 1..=12 {
        let domain = Domain::generalised_cantor(&base, n).unwrap();
        let sizes = (0..n).step_by(3).map(|start| (n - start).min(3));
        let subtrees: Vec<Tree> = sizes.map(|size| Tree::trivial(size).unwrap()).collect();
        let mut tops = all_trees(subtrees.len());
        tops.retain(|top| everywhere(top, &|d, _| d.is_power_of_two()));
        for top in tops {
            let fitted = domain.clone().with_tree(top.graft(&subtrees).unwrap());
            assert_eq!(fitted.err(), None, "{n} {}", shape(&top));
        }
    }
}

#[test]
fn a_new_domain_takes_the_tree_that_the_paper_recommends() {
    for n in 1..=16 {
        let domain = Domain::<Gf16>::cantor(n).unwrap();
        assert_eq!(*domain.tree(), Tree::cantor(n).unwrap());
    }
    for degrees in [[1, 2, 4, 12], [1, 2, 6, 12], [1, 3, 6, 12]] {
        let domain = Domain::<Gf12>::tower(&degrees, 12).unwrap();
        assert_eq!(
            *domain.tree(),
            Tree::largest_subfield(&degrees, 12).unwrap()
        );
    }
    let base = Random::new().extension::<Gf12>(1, 3);
    let grafted = Tree::cantor(4)
        .unwrap()
        .graft(&vec![Tree::trivial(3).unwrap(); 4]);
    let domain = Domain::generalised_cantor(&base, 12).unwrap();
    assert_eq!(*domain.tree(), grafted.unwrap());
}
