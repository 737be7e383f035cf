"""Finds again what the first release stored of instances with great-circle distances.

It computed those with the processor's own trigonometry, whose last bits vary, so an instance had
another digest then. A study that it began goes on using that digest, wherever it is moved.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from hubsolver import Instance
from hubsolver.reading.sphere import processors_trigonometry


@dataclass
class Identities:
    stored: list[str]  # The digests that the study's cases had.
    tuned: bool  # Whether it has a tuning, whose instances are not listed.
    former: dict[str, str] = field(default_factory=dict)  # By today's digest.

    def of(self, instance: Instance, read_again: Callable[[], Instance]) -> str:
        if instance.geographic and instance.digest not in self.former:
            with processors_trigonometry():
                then = read_again().digest
            self.former[instance.digest] = (
                then if self.tuned or then in self.stored else instance.digest
            )
        return self.former.get(instance.digest, instance.digest)
