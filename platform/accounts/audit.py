"""Writing the audit trail."""

from accounts.models import AuditEntry, Entity, User


def record(actor: User | None, action: str, target: Entity, **detail: str | int | bool | list[str] | None) -> None:
    """Note a change, in the transaction that makes it. `detail` must hold nothing that a source file said."""
    AuditEntry.objects.create(actor=actor, action=action, target_id=target.pk, detail=detail)
