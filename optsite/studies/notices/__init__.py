"""Telling people and programs how a run ended, by e-mail and by signed webhook."""
