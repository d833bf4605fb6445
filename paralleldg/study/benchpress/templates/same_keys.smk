def _require_same_keys(name):
    """Refuse a key that Benchpress would drop: it takes a module's keys from its first object."""
    first, *others = config["resources"]["structure_learning_algorithms"][name]
    for other in others:
        for key in sorted(other.keys() - first.keys()):
            raise ValueError(
                f"'{other['id']}' has the key '{key}', but the first object of {name} has not, so "
                "Benchpress would ignore it. Give it in every object."
            )


_require_same_keys(module_name)
