"""The subcommands of `popbridge mortpak`."""
