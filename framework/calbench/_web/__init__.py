"""The console in the browser. It parses requests, calls the services and shows what they give.

`app` puts the `pages` together behind `guard`, and each page gets a `RequestContext`. A run that is
being worked on lives in a thread of `sessions`, where an `operator` waits for answers.
"""
