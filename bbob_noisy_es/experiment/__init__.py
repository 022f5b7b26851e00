"""Study file -> trials -> executor -> results folder."""
