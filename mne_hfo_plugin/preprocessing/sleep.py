"""Proposing likely NREM sleep where there is no hypnogram."""

from typing import Any

import mne

from ..core.checks import check_number
from ..core.docs import fill_doc
from ..core.feedback.verbosity import Verbose, obeys_verbose
from ..core.patient import Patient
from ..io.signals.recordings import open_recordings
from .base import RawTransformer
from .periods import PeriodSelector
from .sleep_states import MIN_CONTRAST, MIN_DURATION, MIN_RUN, Proposal, propose_sleep


@fill_doc
class SleepFinder(RawTransformer):
    r"""Propose likely NREM sleep from the alpha-delta ratio, lazily. Use it as the first step.

    **The result is a proposal, tested on simulated nights only.** It is annotated as the stages
    ``proposed_nrem`` and ``proposed_other``, and ``PeriodSelector("nrem")`` then keeps the first.
    The second may be waking, REM or light sleep. A patient's recordings are judged together. It
    raises `HFOError` if they are too short, or show only one state.

    Parameters
    ----------
    min_duration : float
        The fewest seconds of usable signal to judge by, in all of a patient's recordings.
    min_run : float
        The fewest seconds in a run of likely NREM.
    min_contrast : float
        The least factor between the median ratios of the two states. It is 1.6 times higher if
        many epochs lie between them.

    See Also
    --------
    PeriodSelector : With ``hypnogram="auto"``, it proposes sleep and chooses the time in one step.

    Notes
    -----
    Five seconds of each 30 s are read, outside gaps, ``BAD`` spans and annotated seizures and
    stimulation. Each good brain channel :math:`c` that is neither flat nor unplugged gives

    .. math::

        r_c = \log_{10} \frac{\sum_{8 \le f \le 13} P_c(f)}{\sum_{1 \le f \le 4} P_c(f)},

    where :math:`P_c` is its periodogram and :math:`f` is in hertz [1]_. The median over channels
    is smoothed by a running median of 4.5 min. The paper's fixed cut finds sleep in any recording.
    Ours is the rarest value near the middle of the ratio's range. The lower state must have more
    delta power, and the change between the states must be faster than a drift.

    References
    ----------
    .. [1] Conrad EC et al. Epilepsia 2023;64:754-768. doi:10.1111/epi.17482.

    Examples
    --------
    >>> import mne_hfo_plugin as hfo
    >>> raw, truth = hfo.simulation.simulate_night(3 * 3600, random_state=0)
    >>> (proposal,) = hfo.SleepFinder().find(raw, verbose=False)
    >>> sorted({stage for onset, duration, stage in proposal.hypnogram})
    ['proposed_nrem', 'proposed_other']
    """

    def __init__(
        self,
        *,
        min_duration: float = MIN_DURATION,
        min_run: float = MIN_RUN,
        min_contrast: float = MIN_CONTRAST,
    ) -> None:
        self.min_duration = min_duration
        self.min_run = min_run
        self.min_contrast = min_contrast

    def _check_parameters(self) -> None:
        check_number("min_duration", self.min_duration, at_least=0)
        check_number("min_run", self.min_run, at_least=0)
        check_number("min_contrast", self.min_contrast, at_least=1)

    @obeys_verbose
    def find(self, recording: Any, *, verbose: Verbose = None) -> list[Proposal]:
        """Propose the likely NREM of one recording or one patient, without annotating it.

        Parameters
        ----------
        recording : Raw, path, BIDSPath or Patient
            What is to be judged together.
        %(verbose)s

        Returns
        -------
        list of Proposal
            One for each recording. Its ``hypnogram`` is a list of (onset, duration, stage). Its
            ``stages`` and ``ratio`` have a value for each 30 s, and ``cut`` parts the states.
        """
        self._check_parameters()
        return propose_sleep(list(open_recordings(recording).values()), **self.get_params())

    def _transform_element(self, element: Any) -> Any:
        # A selector annotates the stages and saves them, so the signal reopens without judging.
        raws = list(open_recordings(element).values())
        proposals = propose_sleep(raws, **self.get_params())
        staged = [
            PeriodSelector(hypnogram=proposal.hypnogram).transform(raw)
            for raw, proposal in zip(raws, proposals, strict=True)
        ]
        return element.with_recordings(staged) if isinstance(element, Patient) else staged[0]

    def _transform_raw(self, raw: mne.io.BaseRaw) -> mne.io.BaseRaw:
        return self._transform_element(raw)
