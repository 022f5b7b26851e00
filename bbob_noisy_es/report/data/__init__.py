"""Where trials on COCO's suites come from: our folders, the references, the archive, other files.
It imports what `report` does."""
