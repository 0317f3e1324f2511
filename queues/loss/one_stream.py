"""The blocking of one stream of calls that burst or redial. Arguments may be arrays."""

from queues.arguments import as_count
from queues.loss.erlang import elementwise
from queues.loss.streams import CallStream
from queues.loss.traffic import stream_loss


@elementwise(float)
def bursty_blocking(
    circuits: float, erlangs: float, burst: float, burst_share: float, burst_duration: float
) -> float:
    """The share of calls refused, where they come in bursts (a Markov-modulated Poisson process).

    Parameters
    ----------
    circuits : int or array_like
        Whole numbers, from 0.
    erlangs : float or array_like
        The mean offered load. Holding times are exponential.
    burst, burst_share : float or array_like
        Calls come at `burst` times their mean rate for that share of the time.
    burst_duration : float or array_like
        The mean of the exponential bursts, in mean holding times.

    Returns
    -------
    float or ndarray
        The share of attempts refused, from the chain of the calls and the bursts (`stream_loss`).

    Raises
    ------
    ValueError
        If an argument is out of range, or `burst * burst_share` is above 1.

    Examples
    --------
    >>> round(bursty_blocking(30, 20, burst=2.5, burst_share=0.1, burst_duration=300 / 180), 6)
    0.086947
    """
    stream = CallStream(
        erlangs, burst=burst, burst_share=burst_share, burst_duration=burst_duration
    )
    return stream_loss([stream], as_count("circuits", circuits)).blocking[0]


@elementwise(float)
def redial_blocking(circuits: float, erlangs: float, redial: float, redial_after: float) -> float:
    """The share of first attempts refused, where callers try again (a retrial queue).

    Parameters
    ----------
    circuits : int or array_like
        Whole numbers, from 0.
    erlangs : float or array_like
        The load of the first attempts, which are Poisson. Holding times are exponential.
    redial : float or array_like
        The chance that a refused attempt is repeated, each time.
    redial_after : float or array_like
        The mean of the exponential wait, in mean holding times.

    Returns
    -------
    float or ndarray
        From the chain of the calls and the waiting callers; on large groups, by the approximation
        of Fredericks and Reisner (1979). `stream_loss` says which.

    Raises
    ------
    ValueError
        If an argument is out of range, or `redial` is 1 and the load is more than can be carried.

    Examples
    --------
    >>> round(redial_blocking(23, 20, redial=0.8, redial_after=30 / 180), 6)
    0.153797
    """
    stream = CallStream(erlangs, redial=redial, redial_after=redial_after)
    found = stream_loss([stream], as_count("circuits", circuits))
    if found.overloaded:
        raise ValueError(
            f"with a redial of 1, {erlangs:g} erlangs on {circuits:g} circuits pile up without "
            "end; lower redial, or add circuits"
        )
    return found.blocking[0]
