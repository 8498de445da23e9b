"""The first half of an import: read, check and de-identify, in the process that holds the files.

Only the fields named here pass. The second half, in `importing`, never sees a file, so any worker can do it.
"""

from collections.abc import Callable

from django.db import transaction

from accounts.models import Site, User
from accounts.services import create_site
from emgcore.errors import InputError
from emgcore.fingerprint import fingerprint
from emgcore.formats import Record
from emgcore.manifest import Entry, Manifest
from emgcore.pseudonyms import pseudonym
from recordings.holdings import Holdings
from recordings.models import Cohort, Import, RecordingKind, StagedRecording
from recordings.samples import store_waveform
from recordings.selectors import sites_of, visible_cohorts

_DEFAULT_SITE = "Main site"


@transaction.atomic
def stage(
    manifest: Manifest,
    *,
    actor: User | None,
    cohort_name: str,
    site: Site | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Import:
    """Stage every new recording of `manifest`, or raise all its problems and store nothing."""
    batch = _new_import(actor, " ".join(cohort_name.split()), site)
    holdings = Holdings(batch.cohort)
    for done, (entry, record) in enumerate(manifest.records(), 1):
        try:
            staged = _de_identify(entry, record, batch, _site_of(entry, batch))
            is_new = holdings.admit(staged, entry.place)
        except InputError as error:
            manifest.problems.append(f"{entry.place}: {error}")
            continue
        if is_new:
            staged.waveform = store_waveform(record)
            staged.save()
        batch.total += is_new
        batch.duplicates += not is_new
        progress(done, len(manifest.entries))
    batch.save()
    return batch


def _new_import(actor: User | None, cohort_name: str, site: Site | None) -> Import:
    if not 0 < len(cohort_name) <= 100:
        raise InputError("Give the cohort a name of 1 to 100 characters.")
    cohort = Cohort.objects.filter(name__iexact=cohort_name).first()
    if cohort and actor and not visible_cohorts(actor).contains(cohort):
        raise InputError(f"Another site has a cohort called {cohort_name}. Choose another name.")
    if cohort and cohort.is_simulated:
        raise InputError(f"{cohort.name} is simulated. Import into another cohort.")
    if actor and not actor.is_admin:
        site = site or actor.site
    site = site or (cohort.site if cohort else _default_site(actor))
    if actor and not sites_of(actor).contains(site):
        raise InputError("You can import for your own site only.")
    name = cohort.name if cohort else cohort_name
    return Import.objects.create(created_by=actor, site=site, cohort=cohort, cohort_name=name)


def _default_site(actor: User | None) -> Site:
    real = list(Site.objects.filter(is_simulated=False)[:2])
    return real[0] if len(real) == 1 else site_named(_DEFAULT_SITE, actor)


def site_named(name: str, actor: User | None = None) -> Site:
    """The site of that name, made if it is new."""
    return Site.objects.filter(name__iexact=name).first() or create_site(actor=actor, name=name)


def _site_of(entry: Entry, batch: Import) -> Site:
    if not entry.site:
        return batch.site
    if batch.created_by is None:
        return site_named(entry.site)
    site = sites_of(batch.created_by).filter(name__iexact=entry.site).first()
    if site is None:
        yours = ", ".join(sites_of(batch.created_by).values_list("name", flat=True))
        raise InputError(f'"{entry.site}" is not a site that you import for. Write one of: {yours}.')
    return site


def _de_identify(entry: Entry, record: Record, batch: Import, site: Site) -> StagedRecording:
    signal = record.signal
    return StagedRecording(
        batch=batch,
        site=site,
        pseudonym=pseudonym(bytes(site.pseudonym_key), cohort=batch.cohort_name, patient=entry.patient),
        patient={"diagnosis": entry.diagnosis, "age_years": entry.age_years, "sex": entry.sex},
        muscle={"name": entry.muscle, "side": entry.side},
        recording={
            "kind": RecordingKind.NEEDLE if signal.channels == 1 else RecordingKind.HD_SURFACE,
            "rate_hz": signal.rate_hz,
            "channels": signal.channels,
            "sample_count": signal.sample_count,
            "checksum": signal.checksum(),
            "fingerprint": fingerprint(signal),
        },
    )
