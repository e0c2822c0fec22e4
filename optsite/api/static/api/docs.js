// A file of its own, because the content security policy allows no inline script.
const root = document.getElementById("docs");
SwaggerUIBundle({ domNode: root, url: root.dataset.schema, deepLinking: true, validatorUrl: null });
