"""Processor sharing in a Markov environment, for sizes of any law."""

from dataclasses import dataclass, replace
from functools import cached_property

from queues.distributions import Deterministic, Distribution, Exponential
from queues.inversion import Estimate
from queues.mixture import Mixture
from queues.sharing.general.equivalent import Equivalent, resized, size_at_scale
from queues.sharing.general.exponential_mix import two_exponentials
from queues.sharing.general.reduced_flow import ReducedFlow
from queues.sharing.general.two_sizes import two_sizes_delay
from queues.sharing.modulated.environment import Environment
from queues.sharing.modulated.queue import ModulatedSharing

#: The resolution of the levels when two sizes are counted apart; for floods in over four states.
_TWO_SIZES, _TWO_SIZES_IN_MANY = 0.45, 0.3
#: Between these utilisations the correction is phased out. Its levels then grow too coarse, while
#: the need for it falls: in heavy traffic only the equivalent size matters.
_FULL_TRUST, _NO_TRUST = 0.91, 0.97


@dataclass(frozen=True)
class AnySizes:
    """A stable queue's load, in flows of these `sizes`.

    A *delay* is the time for each bit beyond that at the top rate. Where flows pile up in `floods`,
    the variance that coarse levels add is extrapolated away.
    """

    queue: ModulatedSharing
    sizes: Distribution
    floods: bool

    @cached_property
    def equivalent(self) -> Equivalent:
        """The exponential flows that stand in for these."""
        return Equivalent.of(self.queue, self.sizes)

    @cached_property
    def least(self) -> float:
        """The time for each bit at the top rate."""
        return 1 / min(self.queue.peak_rate, float(self.queue.environment.capacities.max()))

    @cached_property
    def _flows(self) -> list[ReducedFlow]:
        return [self.equivalent.flow(1.0, diffusion) for diffusion in (1, 2)[: 1 + self.floods]]

    def delay(self, own: Distribution) -> float:
        """The mean delay of flows with these sizes, among the equivalent ones."""
        fine, *rough = (flow.mean(own) / own.mean - self.least for flow in self._flows)
        return fine * fine / rough[0] if rough and min(fine, *rough) > 0 else max(fine, 0.0)

    @cached_property
    def stand_in_delay(self) -> float:
        """The mean delay of the equivalent flows themselves."""
        return self.delay(Exponential(self.equivalent.queue.size))

    @cached_property
    def modulated_share(self) -> float:
        """The share of the mean delay that the changes of the environment cause."""
        environment, delay = self.queue.environment, self.delay(self.sizes)
        steady = Environment.constant(environment.mean_capacity)
        fixed = replace(self.queue, environment=steady).solve(1.0).mean_sojourn / self.queue.size
        return min(max(1 - (fixed - self.least) / delay, 0.0), 1.0) if delay else 0.0

    def correction(self, simple: Environment) -> tuple[float, float]:
        """A factor on delays, and the share of the mismatch that it does not explain.

        The factor is the method's own error where the truth can be had: for a mix of two
        exponentials that is like the sizes, in a `simple` environment that is like the true one.
        Where no mix is like them, a standard one serves as far as it departs in the same way.
        """
        trust = min((_NO_TRUST - self.equivalent.gain) / (_NO_TRUST - _FULL_TRUST), 1.0)
        if trust <= 0 or not (delay := self.delay(self.sizes)):
            return 1.0, 1.0
        size = self.equivalent.queue.size
        like = two_exponentials(self.sizes, 0.75 * size)
        pair = like or Mixture(((0.88, Exponential(0.3 * size)), (0.12, Exponential(2.2 * size))))
        trial = AnySizes(replace(self.queue, environment=simple), pair, floods=True)
        queue = trial.equivalent.queue
        many = len(simple.capacities) > 4 and self.floods
        true = two_sizes_delay(queue, pair, _TWO_SIZES_IN_MANY if many else _TWO_SIZES)
        found = trial.delay(pair)
        if trial.stand_in_delay:
            fine, rough = (queue.solve(4.0, d).mean_sojourn / queue.size for d in (1, 2))
            found *= max(2 * fine - rough - trial.least, 0.0) / trial.stand_in_delay
        # A simple environment that hardly delays flows says little about the true one.
        change = trust * (true - found) / max(found, delay / 3)
        part, unexplained = self.equivalent.likeness(trial.equivalent)
        if like:
            part = 1.0
        elif part < 0:  # The error is convex in the departure, so the opposite one costs less.
            part, unexplained = part / 2, 1.0
        return max(1 + change * part, 0.5), 1 + trust * (unexplained - 1)

    def percentile(
        self,
        fraction: float,
        own: Distribution,
        environment: Environment,
        resolution: float,
        stretch: float = 1.0,
    ) -> Estimate:
        """The time within which `fraction` of the flows with sizes `own` finish.

        The spread of a flow's time also depends on how quickly the other flows come and go while it
        lasts. So their size lies between the one for that and the equivalent one, as the causes of
        delay are shared, and is multiplied by `stretch`.
        """
        typical, share = float(own.quantile(fraction)) or own.mean, self.modulated_share
        size = self.equivalent.queue.size**share * size_at_scale(self.sizes, typical) ** (1 - share)
        queue = replace(resized(self.queue, size * stretch), environment=environment)
        tagged = queue.tagged(resolution)
        if isinstance(own, Deterministic):
            return tagged.percentile_at_size(fraction, own.mean)
        guess = typical * (self.least + 1.5 * self.delay(Deterministic(typical)))
        return ReducedFlow.near(tagged, typical, guess).percentile(fraction, own, guess)
