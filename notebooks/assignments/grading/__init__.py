"""The parts of course.py. Only its command line is a stable interface."""


class CourseError(Exception):
    """Something that the lecturer must put right. The message says what."""
