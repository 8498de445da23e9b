"""Users, sites, roles and the audit trail."""
