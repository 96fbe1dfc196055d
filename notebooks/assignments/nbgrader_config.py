"""nbgrader's settings for these assignments. course.py reads them, and so can nbgrader itself."""

c = get_config()  # type: ignore[name-defined]  # noqa: F821

c.Execute.timeout = 60
c.Execute.extra_arguments = [
    "--HistoryManager.hist_file=:memory:",
    "--log-level=ERROR",
    "--IPKernelApp.exec_lines=get_ipython().ask_exit = lambda: None",  # exit() does nothing
    "--InteractiveShell.xmode=Minimal",  # a traceback would quote the hidden tests
]
# nbgrader fails a check that writes to stderr, but a warning is not a wrong answer.
c.IgnorePattern.enabled = True
c.IgnorePattern.pattern = r"[\s\S]"
c.LimitOutput.max_lines = -1  # its cut would take a later error with it
c.OverwriteCells.add_missing_cells = True
# The hidden tests hold the model solutions.
c.GenerateFeedback.preprocessors = [
    "nbgrader.preprocessors.GetGrades",
    "nbgrader.preprocessors.ClearHiddenTests",
    "nbconvert.preprocessors.CSSHTMLHeaderPreprocessor",
]
c.ClearSolutions.code_stub = {
    "python": "# Your code goes here, in place of the next line.\n"
    'raise NotImplementedError("Not answered yet.")'
}
