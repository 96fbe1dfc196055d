"""Wrong and unusual answers to the 18 tasks, by assignment and task."""

# A typical mistake: what to replace in the model solution, and with what.
MISTAKES = {
    "a2": [
        ("inside = (cuts + np.append(cuts[1:], cuts[0] + np.pi)) / 2", "inside = np.arange(3.0)"),
        ("(X**2).sum(axis=0) - b", "-b"),
        ("min(abs(scene @ find(clip)), 1)", "min(scene @ find(clip), 1)"),
    ],
    "a3": [
        ("votes = trust * np.abs(v)", "votes = trust * v**2"),
        ("scale(row, v)", "row @ v / (v @ v)"),
        ("recording[:, :3] += burst * rng.standard_normal((8, 3))", "recording[:3] += burst"),
    ],
    "a4": [
        ("(1, 2, 3, 4)", "(4, 3, 2, 1)"),
        ("r @ previous < 0", "r @ previous > 0"),
        ("damping=0, ", ""),
    ],
    "a5": [
        ("np.maximum(lengths - tau, 0)", "(lengths - tau)"),
        ("lam * seen", "lam"),
        ("np.delete(X, bad, axis=1)", "X"),
    ],
    "a6": [
        (" - np.log(spreads).sum(axis=1)", ""),
        ("np.median", "np.mean"),
        ("model.accuracy(vowels[:, test], vowel_labels[test])", "model.accuracy(vowels[:, train], labels)"),  # noqa: E501
    ],
    "a7": [
        ("-2 * np.pi", "-np.pi"),
        (" / (G**2).sum(axis=0)", ""),
        ("grid[np.abs(u @ candidates).argmax()]", "abs(grid[np.abs(u @ candidates).argmax()])"),
    ],
}  # fmt: skip


def runs_around(mean):
    return f"{mean} + np.linspace(-1e-4, 1e-4, runs)"


# An expression that passes the task's first visible check without doing the work.
CONSTANTS = {
    "a2": ["np.array([8, -7]) / 113**0.5", "np.array([1, -1, -1])", runs_around(7)],
    "a3": ["5.0", "np.outer([1.0, 2, 3, 4, 5], [2, 3, 4, 5, 6, 7])", runs_around(0.6)],
    "a4": ["2", "np.array([2.0]), 0.5", runs_around(4)],
    "a5": [
        "np.array([[2.4, 0], [3.2, -1]])",
        "np.outer(np.linspace(1, 2, 12), np.linspace(1, 2, 12))",
        runs_around(0.14),
    ],
    "a6": ["np.array([[0.75], [0.25]])", "np.array([[2], [4 / 3]])", runs_around(0.84)],
    "a7": ["np.array([[1.0], [0], [0], [-1]])", "np.array([1 / 0.36, 1])", runs_around(2)],
}

# The nearest thing in the module, imported as `lib`. Several give the right answer.
BARE_CALLS = {
    "a2": [
        'lib.l1pca(X, 1, "exact")[:, 0]',
        'np.sign(X.T @ lib.l1pca(X, 1, "bitflip")[:, 0])',
        "lib.l1pca(rng.random((runs, 64, 40)), 1)[:, 0, 0]",
    ],
    "a3": [
        "max(lib.l1_scale(trust * a, trust * v), 0)",
        "lib.rpca(X).L",
        "lib.l1csvd(rng.random((runs, 8, 64)), 4).S[:, 0]",
    ],
    "a4": [
        "int(lib.reorthogonalize(history).converged)",
        "lib.reorthogonalize(np.diag(F(w))).S, 0.5",
        "lib.reorthogonalize(rng.random((runs, N, 2))).history[:, -1]",
    ],
    "a5": [
        "lib.rpca(M).S",
        "lib.rpca(np.nan_to_num(X), lam=lam).L",
        "lib.l1csvd(rng.random((runs, 9, 9)), 8).S[:, 0]",
    ],
    "a6": [
        "fit_classifier(d, np.arange(d.shape[1]), ridge=1).distances(d)",
        "fit_classifier(train, y, decompose).distances(new)",
        "np.full(runs, fit_classifier(vowels, vowel_labels).accuracy(vowels, vowel_labels))",
    ],
    "a7": [
        "stack_parts(steering(angles, len(positions)))",
        "lib.doa.sparse_spectrum(U).height",
        "lib.l1csvd(stack_parts(make_scene(runs=runs).Y), 1).S[:, 0]",
    ],
}

# Valid but different, beyond the other random stream and the warning that every task gets.
VALID = {
    "a2": [("return best / ", "return -best / "), ("return b\n", "return -b\n")],
    "a3": [("running[-1] / 2)", 'running[-1] / 2, side="right")')],
}
