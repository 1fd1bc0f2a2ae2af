"""Pictures. Only this package knows matplotlib, and it imports it on first use."""
