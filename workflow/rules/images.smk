# The container images of other programs. Compute nodes may have no network, so they are downloaded
# where Snakemake runs. An output here only marks the attempt, because Snakemake deletes outputs,
# and other studies may share an image.


rule image:
    """Download the image that some `external` runs need."""
    input:
        rerun=if_outdated(),
    output:
        mark=".snakemake/paralleldg/images/{name}",
    log:
        "results/logs/images/{name}.log",
    localrule: True
    params:
        script=script("fetch_images.py", on_host=True),
        images=planned("images"),
    shell:
        "{params.script:q} --images {params.images:q} --output {output.mark:q} > {log:q} 2>&1"


rule images:
    """Download every image and run nothing else, if Snakemake is given the target `images`."""
    output:
        mark=temp(".snakemake/paralleldg/every-image"),
    log:
        "results/logs/images/all.log",
    localrule: True
    params:
        script=script("fetch_images.py", on_host=True),
        images=lambda wildcards: as_words(STUDY.remote_images),
    shell:
        "{params.script:q} --images {params.images:q} --required true --output {output.mark:q} "
        "> {log:q} 2>&1"
