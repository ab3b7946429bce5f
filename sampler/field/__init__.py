"""Field work: protocols, substitutes, reserves, routes, forms and the import of visits."""
