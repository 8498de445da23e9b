"""Trained model → job → results. A job's state lives here, and the broker only wakes workers."""

from django.db import models
from django.db.models import Q
from django.db.models.functions import Lower

from accounts.models import Entity, User, one_of
from emgcore.vocabulary import DIAGNOSES
from labeling.models import Case, Study
from recordings.models import ACTIVE_STATES, Cohort, Diagnosis, Muscle, Patient, Recording, WorkState


class Task(models.TextChoices):
    DIAGNOSIS = "diagnosis"
    VOLITION = "volition"


class TrainedModel(Entity):
    name = models.CharField(max_length=150)
    task = models.CharField(choices=Task, default=Task.DIAGNOSIS)
    method = models.CharField(max_length=50)
    settings = models.JSONField()
    card = models.JSONField()
    fingerprints = models.JSONField(help_text="Of its training recordings, by `emgcore.fingerprint`.")
    checksum = models.CharField(max_length=64, db_index=True)
    cohort = models.ForeignKey(Cohort, models.PROTECT, null=True, blank=True, related_name="trained_models")
    training_patients = models.ManyToManyField(Patient, related_name="trained_models")
    parent = models.ForeignKey(
        "self",
        models.PROTECT,
        null=True,
        blank=True,
        related_name="+",
        help_text="The model that it is a recalibration of.",
    )
    visualisation = models.JSONField(default=dict, blank=True)
    is_starter = models.BooleanField(default=False)
    withdrawn_patients = models.PositiveIntegerField(default=0, help_text="That it was trained or cross-validated on.")

    class Meta:
        ordering = ["-created_at"]
        constraints = [
            models.UniqueConstraint(Lower("name"), name="model_name_is_unique"),
            models.UniqueConstraint(fields=["checksum"], condition=Q(is_starter=True), name="starter_is_stored_once"),
        ]

    def __str__(self) -> str:
        return self.name


class ModelFile(models.Model):
    """The weights, kept apart so that lists never load them."""

    model = models.OneToOneField(TrainedModel, models.CASCADE, primary_key=True, related_name="file")
    data = models.BinaryField()

    def __str__(self) -> str:
        return f"File of {self.model_id}"


class JobKind(models.TextChoices):
    TRAIN = "train"
    EVALUATE = "evaluate", "Cross-validate"
    DIAGNOSE = "diagnose"
    EXPERIMENT = "experiment"
    RECALIBRATE = "recalibrate"
    VISUALISE = "visualise", "Visualise features"
    VOLITION = "volition", "Detect volition"
    TRAIN_VOLITION = "train-volition", "Train a detector"
    SWEEP_VOLITION = "sweep-volition", "Sweep window lengths"


class Job(Entity):
    State = WorkState

    kind = models.CharField(choices=JobKind)
    state = models.CharField(choices=WorkState, default=WorkState.QUEUED)
    cohort = models.ForeignKey(Cohort, models.PROTECT, null=True, blank=True, related_name="jobs")
    model = models.ForeignKey(TrainedModel, models.PROTECT, null=True, blank=True, related_name="jobs")
    """The model that it uses, or that it has made."""
    options = models.JSONField(default=dict)
    done = models.PositiveIntegerField(default=0)
    total = models.PositiveIntegerField()
    result = models.JSONField(default=dict)
    error = models.TextField(blank=True)
    created_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="jobs")
    started_at = models.DateTimeField(null=True, blank=True)
    finished_at = models.DateTimeField(null=True, blank=True)

    class Meta:
        ordering = ["-created_at"]
        constraints = [one_of("state", WorkState)]

    def __str__(self) -> str:
        return self.get_kind_display() + (f" on {self.cohort}" if self.cohort else "")

    @property
    def is_active(self) -> bool:
        return self.state in ACTIVE_STATES

    @property
    def unit(self) -> str:
        return "patients" if self.kind in (JobKind.DIAGNOSE, JobKind.VOLITION) else "steps"


class JobItem(models.Model):
    """The share of a job that one worker does at a time: a fold, or a few patients."""

    job = models.ForeignKey(Job, models.CASCADE, related_name="items")
    queue = models.CharField(max_length=10)
    stage = models.PositiveSmallIntegerField(default=0, help_text="It waits for its job's items of earlier stages.")
    options = models.JSONField(default=dict)
    patients = models.ManyToManyField(Patient, related_name="+")
    state = models.CharField(choices=WorkState, default=WorkState.QUEUED)
    attempts = models.PositiveSmallIntegerField(default=0)
    done = models.PositiveIntegerField(default=0)
    total = models.PositiveIntegerField()
    result = models.JSONField(default=dict)
    error = models.TextField(blank=True)

    class Meta:
        ordering = ["id"]
        indexes = [models.Index(fields=["queue", "id"], condition=Q(state__in=ACTIVE_STATES), name="unfinished_items")]
        constraints = [one_of("state", WorkState)]

    def __str__(self) -> str:
        return f"Item {self.pk}"


class Prediction(Entity):
    model = models.ForeignKey(TrainedModel, models.PROTECT, related_name="predictions")
    patient = models.ForeignKey(Patient, models.PROTECT, related_name="predictions")
    job = models.ForeignKey(Job, models.PROTECT, related_name="predictions")
    out_of_fold = models.BooleanField(help_text="Made by the model's method, trained anew without this patient.")
    diagnosis = models.CharField(choices=Diagnosis, blank=True)
    probabilities = models.JSONField(null=True)
    unfamiliar = models.BooleanField(default=False, help_text="Whether the recordings are unlike the training data.")
    reason = models.TextField(blank=True, help_text="Why there is no diagnosis.")

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["model", "patient", "out_of_fold"], name="prediction_exists_once"),
            models.CheckConstraint(condition=~Q(diagnosis="", reason=""), name="abstention_has_a_reason"),
            one_of("diagnosis", Diagnosis, blank=True),
        ]

    def __str__(self) -> str:
        return self.diagnosis or self.reason

    @property
    def vector(self) -> list[float]:
        """The probabilities in the order of `DIAGNOSES`, or none."""
        return [self.probabilities[name] for name in DIAGNOSES] if self.probabilities else []


class MusclePrediction(models.Model):
    prediction = models.ForeignKey(Prediction, models.CASCADE, related_name="muscles", db_index=False)
    muscle = models.ForeignKey(Muscle, models.PROTECT, related_name="predictions")
    probabilities = models.JSONField(null=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["prediction", "muscle"], name="muscle_is_predicted_once")]

    def __str__(self) -> str:
        return f"Prediction for {self.muscle_id}"


class RecordingPrediction(models.Model):
    prediction = models.ForeignKey(Prediction, models.CASCADE, related_name="recordings", db_index=False)
    recording = models.ForeignKey(Recording, models.PROTECT, related_name="predictions")
    probabilities = models.JSONField(null=True)
    unfamiliar = models.BooleanField()
    evidence = models.JSONField(help_text="For each segment: start_s, end_s, and the probability of each class.")
    reason = models.TextField(blank=True, help_text="Why there are no probabilities.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["prediction", "recording"], name="recording_is_predicted_once")]

    def __str__(self) -> str:
        return f"Prediction for {self.recording_id}"


class VolitionResult(models.Model):
    model = models.ForeignKey(TrainedModel, models.PROTECT, related_name="+", db_index=False)
    recording = models.ForeignKey(Recording, models.CASCADE, related_name="volition")
    job = models.ForeignKey(Job, models.PROTECT, related_name="+")
    intervals = models.JSONField(help_text="[start_s, end_s] of each stretch of volition.")
    measures = models.JSONField(null=True, help_text="`emgcore.measures` within them.")
    quality = models.JSONField(null=True, help_text="The signal's quality within them.")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["model", "recording"], name="volition_is_detected_once")]

    def __str__(self) -> str:
        return f"Volition in {self.recording_id}"


class StoredFeatures(models.Model):
    """A recording's features under `methods.feature_cache`. Deleting rows costs only time."""

    recording = models.ForeignKey(Recording, models.CASCADE, related_name="+", db_index=False)
    method = models.CharField(max_length=50)
    recipe = models.CharField(max_length=64)
    data = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["recording", "method", "recipe"], name="features_are_stored_once")
        ]

    def __str__(self) -> str:
        return f"Features of {self.recording_id}"


class AssistedRound(models.Model):
    """The model whose opinion a study's readers see after their blind round."""

    study = models.OneToOneField(Study, models.CASCADE, primary_key=True, related_name="assisted_round")
    model = models.ForeignKey(TrainedModel, models.PROTECT, related_name="+")

    def __str__(self) -> str:
        return f"{self.model} in {self.study}"


class Hint(models.Model):
    """That opinion of a case as it was first shown, so that every reader sees the same whatever jobs run later."""

    case = models.OneToOneField(Case, models.CASCADE, primary_key=True, related_name="hint")
    shown = models.JSONField()

    def __str__(self) -> str:
        return f"Hint for {self.case_id}"


class FrozenReport(Entity):
    """A closed study's report under one set of options, as it was first made."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="frozen_reports")
    options = models.JSONField()
    checksum = models.CharField(max_length=64)
    version = models.CharField(max_length=30)
    content = models.JSONField(null=True, help_text="Erased when one of its patients withdraws.")

    class Meta:
        ordering = ["-created_at"]
        constraints = [
            models.UniqueConstraint(
                fields=["study", "options"], condition=Q(content__isnull=False), name="report_is_frozen_once"
            )
        ]

    def __str__(self) -> str:
        return f"Report {self.checksum[:12]}"
